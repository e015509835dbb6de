//! The expansion of a node: its candidate conflicts, and the children that splitting on one gives.

use std::cell::Cell;

use super::bypass;
use super::node::{FullNode, Leaf, LeafStage, TreeNode};
use super::worker::Worker;
use crate::budget::Limit;
use crate::cbs::Technique;
use crate::cbs::conflicts::{Branch, Candidate, Conflict, Split, SplitKind};
use crate::model::{AgentId, Cost};
use crate::search::ConstraintSet;

/// The children of a split. One that is known to have no plan below it is `None`.
type Children<'a> = [Option<Leaf<'a>>; 2];

/// Reused from one expansion to the next, to save allocations.
#[derive(Default)]
pub struct ExpansionBuffers<'a> {
    pub(super) conflicts: Vec<Conflict>,
    pub(super) candidates: Vec<Candidate>,
    pub(super) probed: Vec<Option<Children<'a>>>,
    pub(super) scores: Vec<f64>,
    /// One for each candidate, under symmetry reasoning.
    splits: Vec<&'a Split<'a>>,
    sets: Vec<&'a ConstraintSet<'a>>,
}

pub struct Expansion<'w, 'a> {
    pub(super) worker: &'w mut Worker<'a>,
    pub(super) buffers: &'w mut ExpansionBuffers<'a>,
    pub(super) agents: &'w [AgentId],
    pub(super) node: &'a FullNode<'a>,
    pub(super) bound: Cost,
    /// The best lower bound from probes: each proves the smaller of its two children's bounds.
    pub(super) proved: Cost,
    pub(super) last_pair: Cell<usize>,
}

impl<'w, 'a> Expansion<'w, 'a> {
    pub fn new(
        worker: &'w mut Worker<'a>,
        buffers: &'w mut ExpansionBuffers<'a>,
        agents: &'w [AgentId],
        node: &TreeNode<'a>,
        bound: Cost,
    ) -> Result<Self, Limit> {
        let node = worker.materialise(agents, node);
        buffers.candidates.clear();
        node.pairs.iter().for_each(|pair| buffers.candidates.extend_from_slice(pair.conflicts));
        buffers.conflicts.clear();
        buffers.conflicts.extend(buffers.candidates.iter().map(|candidate| candidate.conflict));
        buffers.probed.clear();
        buffers.splits.clear();
        if worker.settings.reasons_about_pairs() {
            buffers.candidates.clear();
            for pair in node.pairs {
                let split = worker.split(pair)?;
                buffers.splits.push(split);
                buffers.candidates.push(split.candidate);
            }
        }
        Ok(Self { worker, buffers, agents, node, bound, proved: bound, last_pair: Cell::new(0) })
    }

    /// The children of a candidate: those of its probe if it had one.
    pub fn children(&mut self, candidate: usize) -> Result<Children<'a>, Limit> {
        if let Some(&Some(probed)) = self.buffers.probed.get(candidate) {
            return Ok(probed);
        }
        let ExpansionBuffers { splits, candidates, .. } = &*self.buffers;
        let routes = || candidates[candidate].conflict.agents.map(|agent| self.node.route(self.agents, agent));
        let plain = || Split::plain(candidates[candidate], routes(), &self.worker.low.arena);
        let split = splits.get(candidate).map_or_else(plain, |&&split| split);
        let mut children = [None; 2];
        for (side, child) in children.iter_mut().enumerate() {
            let stage = LeafStage::Constrained(self.node, self.branch(&split, side));
            let leaf = Leaf { bound: self.bound, pair_count: self.node.pairs.len() as u32, stage };
            *child = self.worker.advance(self.agents, leaf)?;
        }
        Ok(children)
    }

    /// The leaves that replace the node once a candidate is chosen: its children, or one bypass.
    pub fn resolve(&mut self, candidate: usize) -> Result<Children<'a>, Limit> {
        let children = self.children(candidate)?;
        if self.worker.settings.uses(Technique::Bypass) && self.proved == self.bound {
            for child in children.iter().flatten() {
                if let LeafStage::Routed(node) | LeafStage::Evaluated(node) = child.stage
                    && child.bound == self.bound
                    && let Some(node) =
                        bypass::adopt(&mut self.worker.builder, self.agents, node, &self.worker.low.arena)
                {
                    return Ok([Some(Leaf { stage: LeafStage::Routed(node), ..*child }), None]);
                }
            }
        }
        let raise = |leaf: Leaf<'a>| Leaf { bound: leaf.bound.max(self.proved), ..leaf };
        Ok(children.map(|child| child.map(raise)))
    }

    fn branch(&mut self, split: &Split<'a>, side: usize) -> Branch<'a> {
        let Conflict { agents, step, vertices, .. } = split.candidate.conflict;
        let (low, sets) = (&self.worker.low, &mut self.buffers.sets);
        let constrain =
            |agent, constraint| low.constrain(self.node.route(self.agents, agent).set, constraint);
        sets.clear();
        for agent in [1 - side, side] {
            sets.extend(split.constraint(side, agent).map(|constraint| constrain(agents[agent], constraint)));
        }
        // A parked agent closes its goal to all others. Only those who pass there are constrained now.
        if split.candidate.kind == SplitKind::Target && sets.len() == 2 && low.store.fleet.rule.is_basic() {
            let parked = agents[1 - side];
            let passes =
                |other: &Candidate| other.conflict.step >= step && other.conflict.vertices == vertices;
            for pair in self.node.pairs {
                if let Some(own) = pair.agents.iter().position(|&agent| agent == parked)
                    && pair.agents != agents
                    && pair.conflicts.iter().any(passes)
                {
                    sets.push(constrain(pair.agents[1 - own], split.constraints[side]));
                }
            }
        }
        low.arena.copy(sets)
    }
}
