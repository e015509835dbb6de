//! A node while it is being expanded: the view that its selector gets, and its children.

use super::node::{Leaf, Node, Snapshot, Stage};
use super::select::{NodeView, Probe, Selector};
use super::worker::Worker;
use super::{Candidate, Conflict, split};
use crate::model::{AgentId, Cost, Graph, Step, VertexId};
use crate::search::{Limit, Visit};

/// The children of a split. One that is known to hold no plan is `None`.
type Children<'a> = [Option<Leaf<'a>>; 2];

/// The lists of an expansion, kept from one to the next.
#[derive(Default)]
pub struct Lists<'a> {
    conflicts: Vec<Conflict>,
    candidates: Vec<Candidate>,
    probed: Vec<Option<Children<'a>>>,
    scores: Vec<f64>,
}

pub struct Expansion<'w, 'a> {
    worker: &'w mut Worker<'a>,
    lists: &'w mut Lists<'a>,
    agents: &'w [AgentId],
    node: &'a Snapshot<'a>,
    bound: Cost,
}

impl<'w, 'a> Expansion<'w, 'a> {
    pub fn new(
        worker: &'w mut Worker<'a>,
        lists: &'w mut Lists<'a>,
        agents: &'w [AgentId],
        node: &Node<'a>,
        bound: Cost,
    ) -> Self {
        let node = worker.enter(agents, node);
        lists.candidates.clear();
        node.clashes.iter().for_each(|clash| lists.candidates.extend_from_slice(clash.conflicts));
        lists.conflicts.clear();
        lists.conflicts.extend(lists.candidates.iter().map(|candidate| candidate.conflict));
        lists.probed.clear();
        Self { worker, lists, agents, node, bound }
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
    pub fn children(&mut self, candidate: usize) -> Result<Children<'a>, Limit> {
        if let Some(&Some(probed)) = self.lists.probed.get(candidate) {
            return Ok(probed);
        }
        let conflict = self.lists.candidates[candidate].conflict;
        let mut children = [None; 2];
        for ((child, agent), constraint) in
            children.iter_mut().zip(conflict.agents).zip(split::plain(&conflict))
        {
            let low = &self.worker.low;
            let branch = low.arena.copy(&[low.constrain(self.worker.board.route(agent).set, constraint)]);
            let stage = Stage::Constrained(self.node, branch);
            let leaf = Leaf { bound: self.bound, clashes: self.node.clashes.len() as u32, stage };
            *child = self.worker.advance(self.agents, leaf)?;
        }
        Ok(children)
    }
}

impl NodeView for Expansion<'_, '_> {
    fn graph(&self) -> &Graph {
        self.worker.low.store.map.graph()
    }

    fn fleet_size(&self) -> usize {
        self.worker.low.store.tasks.len()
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
        self.worker.board.route(agent).path
    }

    fn visits(&self, vertex: VertexId) -> &[Visit] {
        self.worker.board.occupancy().visits(vertex)
    }

    fn shortest_cost(&self, agent: AgentId) -> Cost {
        self.worker.low.store.tasks[agent].shortest
    }

    fn mdd_width(&self, agent: AgentId, step: Step) -> u32 {
        let mdd = self.worker.board.route(agent).mdd;
        if step <= mdd.cost() { mdd.width(step) } else { 0 }
    }

    fn pair_weight(&self, agents: [AgentId; 2]) -> Cost {
        let clash = self.node.clashes.iter().find(|clash| clash.agents == agents);
        clash.and_then(|clash| *clash.weight.get()?).unwrap_or(0)
    }

    fn bound(&self) -> Cost {
        self.bound
    }

    fn probe(&mut self, candidate: usize) -> Result<[Option<Probe>; 2], Limit> {
        self.worker.low.arena.poll()?;
        let mut children = self.children(candidate)?;
        let mut probes = [None; 2];
        for (child, probe) in children.iter_mut().zip(&mut probes) {
            while let Some(leaf) = *child {
                if let Stage::Evaluated(node) = leaf.stage {
                    let conflicts = node.all_clashes().map(|clash| clash.conflicts.len() as u32).sum();
                    *probe = Some(Probe { bound: leaf.bound, conflicts });
                    break;
                }
                *child = self.worker.advance(self.agents, leaf)?;
            }
        }
        self.lists.probed.resize(self.lists.candidates.len(), None);
        self.lists.probed[candidate] = Some(children);
        Ok(probes)
    }
}
