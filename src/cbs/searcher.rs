//! One thread of the search: it takes a leaf, and gives the leaves that replace it.

use std::time::{Duration, Instant};

use smallvec::SmallVec;

use super::expansion::{Expansion, Lists};
use super::frontier::Frontier;
use super::node::{Leaf, Node, Stage};
use super::ring;
use super::select::{NodeView, Selector};
use super::worker::Worker;
use crate::budget::Limit;
use crate::model::{AgentId, Cost, IdVec};

pub type Leaves<'a> = SmallVec<[Leaf<'a>; 2]>;

pub struct Searcher<'a> {
    pub worker: Worker<'a>,
    pub selection_time: Duration,
    /// How often each agent has been split on.
    pub splits: IdVec<AgentId, u64>,
    lists: Lists<'a>,
    selector: Box<dyn Selector>,
    rng: fastrand::Rng,
}

impl<'a> Searcher<'a> {
    pub fn new(worker: Worker<'a>, selector: Box<dyn Selector>, seed: u64) -> Self {
        let rng = fastrand::Rng::with_seed(seed);
        Self {
            splits: IdVec::filled(0, worker.low.store.fleet.tasks.len()),
            worker,
            selection_time: Duration::ZERO,
            lists: Lists::default(),
            selector,
            rng,
        }
    }

    pub fn grow(&mut self, agents: &[AgentId], mut leaf: Leaf<'a>) -> Result<Leaves<'a>, Limit> {
        let node = loop {
            self.worker.low.arena.poll()?;
            if let Stage::Evaluated(node) = leaf.stage {
                break node;
            }
            match self.worker.advance(agents, leaf)? {
                // Still the best leaf, so it need not go through the frontier.
                Some(next) if next.bound == leaf.bound && (1..=leaf.clashes).contains(&next.clashes) => {
                    leaf = next
                }
                next => return Ok(next.into_iter().collect()),
            }
        };
        let arena = &self.worker.low.arena;
        arena.budget().spend_node()?;
        arena.count(Frontier::BYTES_PER_LEAF);
        if self.worker.low.store.fleet.rules.forbid_rings && node.all_clashes().next().is_none() {
            return Ok(self.break_ring(agents, node, leaf));
        }
        let mut expansion = Expansion::new(&mut self.worker, &mut self.lists, agents, node, leaf.bound)?;
        let began = Instant::now();
        let chosen = expansion.choose(&mut *self.selector, &mut self.rng);
        self.selection_time += began.elapsed();
        let chosen = chosen?;
        self.selector.resolved(&mut expansion, chosen)?;
        expansion.candidates()[chosen].conflict.agents.iter().for_each(|&agent| self.splits[agent] += 1);
        Ok(expansion.resolve(chosen)?.into_iter().flatten().collect())
    }

    /// The children of a leaf whose only fault is a ring.
    fn break_ring(&mut self, agents: &[AgentId], node: &Node<'a>, leaf: Leaf<'a>) -> Leaves<'a> {
        let parent = self.worker.enter(agents, node);
        let (ring, low) = (ring::first(parent.routes).expect("the leaf is no plan"), &self.worker.low);
        let child = |(agent, constraint)| {
            self.splits[agent] += 1;
            let set = low.constrain(parent.route(agents, agent).set, constraint);
            Leaf { stage: Stage::Constrained(parent, low.arena.copy(&[set])), ..leaf }
        };
        ring.into_iter().map(child).collect()
    }

    /// A node as its selector would see it, with the scores of its candidates.
    pub fn score<'s>(
        &'s mut self,
        agents: &'s [AgentId],
        node: &Node<'a>,
        bound: Cost,
    ) -> Result<(Expansion<'s, 'a>, Vec<f64>), Limit> {
        let mut expansion = Expansion::new(&mut self.worker, &mut self.lists, agents, node, bound)?;
        let scores = expansion.scores(&mut *self.selector)?.to_vec();
        Ok((expansion, scores))
    }
}
