//! One thread of the search: it takes a leaf, and returns the leaves that replace it.

use std::time::{Duration, Instant};

use smallvec::SmallVec;

use super::expansion::{Expansion, ExpansionBuffers};
use super::frontier::Frontier;
use super::node::{Leaf, LeafStage, TreeNode};
use super::worker::Worker;
use crate::budget::Limit;
use crate::cbs::conflicts::cycle;
use crate::cbs::select::{NodeView, Selector};
use crate::model::{AgentId, Cost, IdVec};

pub type Leaves<'a> = SmallVec<[Leaf<'a>; 2]>;

pub struct Searcher<'a> {
    pub worker: Worker<'a>,
    pub selection_time: Duration,
    /// How often each agent has been split on.
    pub splits: IdVec<AgentId, u64>,
    buffers: ExpansionBuffers<'a>,
    selector: Box<dyn Selector>,
    rng: fastrand::Rng,
}

impl<'a> Searcher<'a> {
    pub fn new(worker: Worker<'a>, selector: Box<dyn Selector>, seed: u64) -> Self {
        let splits = IdVec::filled(0, worker.low.store.fleet.tasks.len());
        let (buffers, rng) = (ExpansionBuffers::default(), fastrand::Rng::with_seed(seed));
        Self { worker, selection_time: Duration::ZERO, splits, buffers, selector, rng }
    }

    pub fn process(&mut self, agents: &[AgentId], mut leaf: Leaf<'a>) -> Result<Leaves<'a>, Limit> {
        let node = loop {
            self.worker.low.arena.poll()?;
            if let LeafStage::Evaluated(node) = leaf.stage {
                break node;
            }
            // Such a leaf need not go through the frontier.
            let is_still_best = |next: &Leaf<'_>| {
                next.bound == leaf.bound && (1..=leaf.pair_count).contains(&next.pair_count)
            };
            match self.worker.advance(agents, leaf)? {
                Some(next) if is_still_best(&next) => leaf = next,
                next => return Ok(next.into_iter().collect()),
            }
        };
        debug_assert_eq!(leaf.pair_count as usize, node.all_pairs().count().max(1));
        let arena = &self.worker.low.arena;
        arena.budget().spend_node()?;
        arena.count(Frontier::BYTES_PER_LEAF);
        if self.worker.low.store.fleet.rule.forbids_cycles() && node.all_pairs().next().is_none() {
            return Ok(self.split_cycle(agents, node, leaf));
        }
        let mut expansion = Expansion::new(&mut self.worker, &mut self.buffers, agents, node, leaf.bound)?;
        let began = Instant::now();
        let chosen = expansion.choose(&mut *self.selector, &mut self.rng);
        self.selection_time += began.elapsed();
        let chosen = chosen?;
        self.selector.resolved(&mut expansion, chosen)?;
        expansion.candidates()[chosen].conflict.agents.iter().for_each(|&agent| self.splits[agent] += 1);
        Ok(expansion.resolve(chosen)?.into_iter().flatten().collect())
    }

    /// The children of a leaf whose only conflict is a cycle conflict.
    fn split_cycle(&mut self, agents: &[AgentId], node: &TreeNode<'a>, leaf: Leaf<'a>) -> Leaves<'a> {
        let parent = self.worker.materialise(agents, node);
        let (cycle, low) = (cycle::first(parent.routes).expect("the leaf is no plan"), &self.worker.low);
        let child = |(agent, constraint)| {
            self.splits[agent] += 1;
            let set = low.constrain(parent.route(agents, agent).set, constraint);
            Leaf { stage: LeafStage::Constrained(parent, low.arena.copy(&[set])), ..leaf }
        };
        cycle.into_iter().map(child).collect()
    }

    /// A node as its selector would see it, with the scores of its candidates.
    pub fn score<'s>(
        &'s mut self,
        agents: &'s [AgentId],
        node: &TreeNode<'a>,
        bound: Cost,
    ) -> Result<(Expansion<'s, 'a>, Vec<f64>), Limit> {
        let mut expansion = Expansion::new(&mut self.worker, &mut self.buffers, agents, node, bound)?;
        let scores = expansion.scores(&mut *self.selector)?.to_vec();
        Ok((expansion, scores))
    }
}
