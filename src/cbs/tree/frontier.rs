//! The open list of a constraint tree, and the best plan found so far.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use super::node::{Leaf, LeafStage, TreeNode};
use crate::model::Cost;

pub struct Frontier<'a> {
    open: BinaryHeap<OpenLeaf<'a>>,
    pushed: u64,
    best: Option<&'a TreeNode<'a>>,
    /// Leaves whose bound reaches this are pruned.
    pub upper_bound: Cost,
}

struct OpenLeaf<'a> {
    leaf: Leaf<'a>,
    serial: u64,
}

impl<'a> Frontier<'a> {
    /// The memory that a leaf takes here, allowing for the heap's growth.
    pub const BYTES_PER_LEAF: usize = 2 * size_of::<OpenLeaf<'_>>();

    pub fn new(root: Leaf<'a>) -> Self {
        let mut frontier = Self { open: BinaryHeap::new(), pushed: 0, best: None, upper_bound: Cost::MAX };
        frontier.push(root);
        frontier
    }

    pub fn push(&mut self, leaf: Leaf<'a>) {
        match leaf.stage {
            _ if leaf.bound >= self.cutoff() => {}
            LeafStage::Routed(node) | LeafStage::Evaluated(node) if leaf.pair_count == 0 => {
                self.best = Some(node)
            }
            _ => {
                self.pushed += 1;
                self.open.push(OpenLeaf { leaf, serial: self.pushed });
                // Only at powers of two, so that the scans take linear time in all.
                debug_assert!(
                    !self.pushed.is_power_of_two()
                        || self.open.iter().all(|open| self.bound() <= open.leaf.bound)
                );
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
    pub fn best(&self) -> Option<&'a TreeNode<'a>> {
        self.best
    }

    fn cutoff(&self) -> Cost {
        self.best.map_or(Cost::MAX, |node| node.cost).min(self.upper_bound)
    }
}

impl OpenLeaf<'_> {
    /// The lowest bound, then the fewest conflicting pairs, then the newest.
    fn key(&self) -> impl Ord {
        (Reverse((self.leaf.bound, self.leaf.pair_count)), self.serial)
    }
}

impl Ord for OpenLeaf<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for OpenLeaf<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for OpenLeaf<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl Eq for OpenLeaf<'_> {}
