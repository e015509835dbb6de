//! A node while it is being expanded: the view that its selector gets, and its children.

use std::cell::Cell;

use super::node::{Leaf, Node, Snapshot, Stage};
use super::select::{NodeView, Probe, Selector};
use super::split::{Branch, Split};
use super::worker::Worker;
use super::{Candidate, Conflict, SplitKind, Technique, bypass};
use crate::budget::Limit;
use crate::model::{AgentId, Cost, Graph, Step, VertexId};
use crate::search::{ConstraintSet, Visit};

/// The children of a split. One that is known to hold no plan is `None`.
type Children<'a> = [Option<Leaf<'a>>; 2];

/// Under symmetry reasoning a probe stops at a child that gains more than this. Such a child often has an agent
/// that waits long, whose MDD is costly, and its exact bound would change no choice.
const CLEAR_GAIN: Cost = 2;

/// The lists of an expansion, kept from one to the next.
#[derive(Default)]
pub struct Lists<'a> {
    conflicts: Vec<Conflict>,
    candidates: Vec<Candidate>,
    probed: Vec<Option<Children<'a>>>,
    scores: Vec<f64>,
    /// One for each candidate, under symmetry reasoning.
    splits: Vec<&'a Split<'a>>,
    sets: Vec<&'a ConstraintSet<'a>>,
}

pub struct Expansion<'w, 'a> {
    worker: &'w mut Worker<'a>,
    lists: &'w mut Lists<'a>,
    agents: &'w [AgentId],
    node: &'a Snapshot<'a>,
    bound: Cost,
    /// The best bound that a probe has proved: that of its lower child.
    proved: Cost,
    last_weighed: Cell<usize>,
}

impl<'w, 'a> Expansion<'w, 'a> {
    pub fn new(
        worker: &'w mut Worker<'a>,
        lists: &'w mut Lists<'a>,
        agents: &'w [AgentId],
        node: &Node<'a>,
        bound: Cost,
    ) -> Result<Self, Limit> {
        let node = worker.enter(agents, node);
        lists.candidates.clear();
        node.clashes.iter().for_each(|clash| lists.candidates.extend_from_slice(clash.conflicts));
        lists.conflicts.clear();
        lists.conflicts.extend(lists.candidates.iter().map(|candidate| candidate.conflict));
        lists.probed.clear();
        lists.splits.clear();
        if worker.settings.reasons_about_pairs() {
            lists.candidates.clear();
            for clash in node.clashes {
                let split = worker.split(clash)?;
                lists.splits.push(split);
                lists.candidates.push(split.candidate);
            }
        }
        Ok(Self { worker, lists, agents, node, bound, proved: bound, last_weighed: Cell::new(0) })
    }

    /// The selector's score for each candidate.
    pub fn scores(&mut self, selector: &mut dyn Selector) -> Result<&[f64], Limit> {
        let mut scores = std::mem::take(&mut self.lists.scores);
        scores.clear();
        scores.resize(self.lists.candidates.len(), 0.0);
        let scored = selector.score(self, &mut scores);
        self.lists.scores = scores;
        scored.map(|()| &self.lists.scores[..])
    }

    /// The candidate with the highest score, then the highest priority, then by lot.
    pub fn choose(&mut self, selector: &mut dyn Selector, rng: &mut fastrand::Rng) -> Result<usize, Limit> {
        if self.lists.candidates.len() == 1 {
            return Ok(0);
        }
        self.scores(selector)?;
        let key = |index: usize| (self.lists.scores[index], self.lists.candidates[index].priority());
        let (mut best, mut ties) = (0, 1);
        for index in 1..self.lists.candidates.len() {
            if key(index) > key(best) {
                (best, ties) = (index, 1);
            } else if key(index) == key(best) {
                ties += 1;
                if rng.u32(..ties) == 0 {
                    best = index;
                }
            }
        }
        Ok(best)
    }

    /// The children of a candidate: those of its probe if it had one.
    fn children(&mut self, candidate: usize) -> Result<Children<'a>, Limit> {
        if let Some(&Some(probed)) = self.lists.probed.get(candidate) {
            return Ok(probed);
        }
        let split = self
            .lists
            .splits
            .get(candidate)
            .map_or_else(|| Split::plain(self.lists.candidates[candidate]), |&&split| split);
        let mut children = [None; 2];
        for (side, child) in children.iter_mut().enumerate() {
            let stage = Stage::Constrained(self.node, self.branch(&split, side));
            let leaf = Leaf { bound: self.bound, clashes: self.node.clashes.len() as u32, stage };
            *child = self.worker.advance(self.agents, leaf)?;
        }
        Ok(children)
    }

    /// What takes the node's place in the tree once a candidate is chosen.
    pub fn resolve(&mut self, candidate: usize) -> Result<Children<'a>, Limit> {
        let children = self.children(candidate)?;
        if self.worker.settings.uses(Technique::Bypass) && self.proved == self.bound {
            for child in children.iter().flatten() {
                if let Stage::Routed(node) | Stage::Evaluated(node) = child.stage
                    && child.bound == self.bound
                    && let Some(node) =
                        bypass::adopt(&mut self.worker.draft, self.agents, node, &self.worker.low.arena)
                {
                    return Ok([Some(Leaf { stage: Stage::Routed(node), ..*child }), None]);
                }
            }
        }
        let raise = |leaf: Leaf<'a>| Leaf { bound: leaf.bound.max(self.proved), ..leaf };
        Ok(children.map(|child| child.map(raise)))
    }

    fn branch(&mut self, split: &Split<'a>, side: usize) -> Branch<'a> {
        let Conflict { agents, step, vertices, .. } = split.candidate.conflict;
        let (low, sets) = (&self.worker.low, &mut self.lists.sets);
        let constrain =
            |agent, constraint| low.constrain(self.node.route(self.agents, agent).set, constraint);
        sets.clear();
        for agent in [1 - side, side] {
            sets.extend(split.constraint(side, agent).map(|constraint| constrain(agents[agent], constraint)));
        }
        // A parked agent bars its goal to all. Those who do not pass there are told only if they come to.
        if split.candidate.kind == SplitKind::Target && sets.len() == 2 {
            let parked = agents[1 - side];
            let passes =
                |other: &Candidate| other.conflict.step >= step && other.conflict.vertices == vertices;
            for clash in self.node.clashes {
                if let Some(own) = clash.agents.iter().position(|&agent| agent == parked)
                    && clash.agents != agents
                    && clash.conflicts.iter().any(passes)
                {
                    sets.push(constrain(clash.agents[1 - own], split.constraints[side]));
                }
            }
        }
        low.arena.copy(sets)
    }
}

impl NodeView for Expansion<'_, '_> {
    fn graph(&self) -> &Graph {
        self.worker.low.store.fleet.map.graph()
    }

    fn fleet_size(&self) -> usize {
        self.worker.low.store.fleet.tasks.len()
    }

    fn agents(&self) -> &[AgentId] {
        self.agents
    }

    fn conflicts(&self) -> &[Conflict] {
        &self.lists.conflicts
    }

    fn candidates(&self) -> &[Candidate] {
        &self.lists.candidates
    }

    fn path(&self, agent: AgentId) -> &[VertexId] {
        self.node.route(self.agents, agent).path
    }

    fn load_visits(&mut self) {
        self.worker.board.show(self.agents, self.node.routes);
    }

    fn visits(&self, vertex: VertexId) -> &[Visit] {
        self.worker.board.occupancy().visits(vertex)
    }

    fn shortest_cost(&self, agent: AgentId) -> Cost {
        self.worker.low.store.fleet.tasks[agent].shortest
    }

    fn mdd_width(&self, agent: AgentId, step: Step) -> u32 {
        let mdd = self.node.route(self.agents, agent).mdd;
        if step <= mdd.cost() { mdd.width(step) } else { 0 }
    }

    fn pair_weight(&self, agents: [AgentId; 2]) -> Cost {
        // Candidates come in the order of their clashes, so the search starts where the last one ended.
        let (clashes, last) = (self.node.clashes, self.last_weighed.get());
        let index = (last..clashes.len()).chain(0..last).find(|&index| clashes[index].agents == agents);
        self.last_weighed.set(index.unwrap_or(last));
        let clash = index.map(|index| clashes[index]);
        clash.and_then(|clash| *clash.toll.get()?).map_or(0, |toll| toll.total)
    }

    fn bound(&self) -> Cost {
        self.bound
    }

    fn poll(&self) -> Result<(), Limit> {
        self.worker.low.arena.poll()
    }

    fn probe(&mut self, candidate: usize) -> Result<[Option<Probe>; 2], Limit> {
        self.poll()?;
        let mut children = self.children(candidate)?;
        let mut probes = [None; 2];
        for (child, probe) in children.iter_mut().zip(&mut probes) {
            while let Some(leaf) = *child {
                if let Stage::Evaluated(node) = leaf.stage {
                    let conflicts = node.all_clashes().map(|clash| clash.conflicts.len() as u32).sum();
                    *probe = Some(Probe { bound: leaf.bound, conflicts });
                    break;
                }
                if leaf.bound > self.bound + CLEAR_GAIN && self.worker.settings.reasons_about_pairs() {
                    *probe = Some(Probe { bound: leaf.bound, conflicts: self.lists.conflicts.len() as u32 });
                    break;
                }
                *child = self.worker.advance(self.agents, leaf)?;
            }
        }
        self.proved =
            self.proved.max(probes.iter().flatten().map(|child| child.bound).min().unwrap_or(Cost::MAX));
        self.lists.probed.resize(self.lists.candidates.len(), None);
        self.lists.probed[candidate] = Some(children);
        Ok(probes)
    }
}
