//! The leaves of a constraint tree, best first, and the best plan found among them.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use super::node::{Leaf, Node, Stage};
use crate::model::Cost;

pub struct Frontier<'a> {
    open: BinaryHeap<Entry<'a>>,
    pushed: u64,
    best: Option<&'a Node<'a>>,
    /// Plans that cost this much are of no use.
    pub ceiling: Cost,
}

struct Entry<'a> {
    leaf: Leaf<'a>,
    serial: u64,
}

impl<'a> Frontier<'a> {
    /// What a leaf takes here, allowing for the heap's growth.
    pub const BYTES_PER_LEAF: usize = 2 * size_of::<Entry<'_>>();

    pub fn new(root: Leaf<'a>) -> Self {
        let mut frontier = Self { open: BinaryHeap::new(), pushed: 0, best: None, ceiling: Cost::MAX };
        frontier.push(root);
        frontier
    }

    pub fn push(&mut self, leaf: Leaf<'a>) {
        match leaf.stage {
            _ if leaf.bound >= self.cutoff() => {}
            Stage::Routed(node) | Stage::Evaluated(node) if leaf.clashes == 0 => self.best = Some(node),
            _ => {
                self.pushed += 1;
                self.open.push(Entry { leaf, serial: self.pushed });
            }
        }
    }

    /// The best leaf, unless none can lead to a better plan.
    pub fn pop(&mut self) -> Option<Leaf<'a>> {
        let cutoff = self.cutoff();
        self.open.pop().map(|entry| entry.leaf).filter(|leaf| leaf.bound < cutoff)
    }

    /// No plan costs less. `Cost::MAX` if there is none.
    pub fn bound(&self) -> Cost {
        self.open.peek().map_or(Cost::MAX, |entry| entry.leaf.bound).min(self.cutoff())
    }

    /// The cheapest node with no conflict.
    pub fn best(&self) -> Option<&'a Node<'a>> {
        self.best
    }

    fn cutoff(&self) -> Cost {
        self.best.map_or(Cost::MAX, |node| node.cost).min(self.ceiling)
    }
}

impl Entry<'_> {
    /// The lowest bound, then the fewest clashes, then the newest.
    fn key(&self) -> impl Ord {
        (Reverse((self.leaf.bound, self.leaf.clashes)), self.serial)
    }
}

impl Ord for Entry<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Entry<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl Eq for Entry<'_> {}
