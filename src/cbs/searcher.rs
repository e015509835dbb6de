//! One thread of the search: it takes a leaf, and gives the leaves that replace it.

use std::time::{Duration, Instant};

use super::expansion::{Expansion, Lists};
use super::frontier::Frontier;
use super::node::{Leaf, Node, Stage};
use super::select::{NodeView, Selector};
use super::worker::Worker;
use crate::model::{AgentId, Cost, IdVec};
use crate::search::Limit;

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
            splits: IdVec::filled(0, worker.low.store.tasks.len()),
            worker,
            selection_time: Duration::ZERO,
            lists: Lists::default(),
            selector,
            rng,
        }
    }

    pub fn grow(&mut self, agents: &[AgentId], mut leaf: Leaf<'a>) -> Result<[Option<Leaf<'a>>; 2], Limit> {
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
                next => return Ok([next, None]),
            }
        };
        let arena = &self.worker.low.arena;
        arena.budget().spend_node()?;
        arena.count(Frontier::BYTES_PER_LEAF);
        let mut expansion = Expansion::new(&mut self.worker, &mut self.lists, agents, node, leaf.bound)?;
        let began = Instant::now();
        let chosen = expansion.choose(&mut *self.selector, &mut self.rng);
        self.selection_time += began.elapsed();
        let chosen = chosen?;
        self.selector.resolved(&mut expansion, chosen)?;
        expansion.candidates()[chosen].conflict.agents.iter().for_each(|&agent| self.splits[agent] += 1);
        expansion.resolve(chosen)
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
