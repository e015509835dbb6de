//! The joint MDD of two agents (Li et al., IJCAI 2019), built one level at a time.
//!
//! For each vertex of one agent's level it keeps, as a bitmap, where the other can be with no collision so
//! far. It is a relaxation: agents may follow each other, skip stops and change where they rest.

use crate::model::{Graph, Map, Step, VertexId};
use crate::search::{Direction, Flood, Mdd, VertexSet, Word};

pub struct JointMdd<'m> {
    graph: &'m Graph,
    flood: Flood<'m>,
    pub now: JointLevel,
    next: JointLevel,
    reach: Vec<Word>,
}

/// For each vertex of the first agent's level, a subset of the second agent's level, word for word.
#[derive(Default)]
pub struct JointLevel {
    pub vertices: Vec<VertexId>,
    pub partners: Vec<Word>,
}

impl JointLevel {
    fn reset(&mut self, own: &[Word], other: &[Word], keep: u64) {
        self.vertices.clear();
        self.vertices.extend(own.vertices());
        self.vertices.sort_unstable();
        self.partners.clear();
        for _ in &self.vertices {
            self.partners.extend(other.iter().map(|word| Word { block: word.block, bits: word.bits & keep }));
        }
    }
}

impl<'m> JointMdd<'m> {
    pub fn new(map: &'m Map) -> Self {
        let (now, next) = Default::default();
        Self { graph: map.graph(), flood: Flood::new(map), now, next, reach: Vec::new() }
    }

    pub fn may_collide(&mut self, a: &Mdd<'_>, b: &Mdd<'_>, step: Step) -> bool {
        self.flood.intersect(a.level(step), b.level(step))
            || (self.flood.intersect(a.level(step), b.level(step - 1))
                && self.flood.intersect(a.level(step - 1), b.level(step)))
    }

    /// Builds the level of `step`, and says whether every pair of vertices in it can be reached. `unhindered`
    /// says the same of the level before, which then need not have been built.
    pub fn advance(&mut self, a: &Mdd<'m>, b: &Mdd<'m>, step: Step, unhindered: bool) -> bool {
        let (before, level) = (b.level(step - 1), b.level(step));
        if unhindered {
            self.now.reset(a.level(step - 1), before, u64::MAX);
        }
        self.next.reset(a.level(step), level, 0);
        for (&from, partners) in self.now.vertices.iter().zip(self.now.partners.chunks(before.len())) {
            if partners.iter().all(|word| word.bits == 0) {
                continue;
            }
            level.clone_into(&mut self.reach);
            if partners != before {
                self.flood.spread(partners, Direction::Forward, b.banned(step));
                self.flood.restrict(&mut self.reach);
            }
            let taken_over = self.reach.locate(from);
            for to in a.successors(self.graph, from, step) {
                // The partner cannot take over `from` if its only way there is the swap.
                let comes_from = |other: VertexId| {
                    other != to
                        && partners.holds(other)
                        && b.successors(self.graph, other, step).any(|v| v == from)
                };
                let swap_only = taken_over.filter(|_| {
                    partners.holds(to) && !self.graph.predecessors(from).iter().copied().any(comes_from)
                });
                let row = self.next.vertices.partition_point(|&vertex| vertex < to) * level.len();
                for (index, (word, reach)) in
                    self.next.partners[row..].iter_mut().zip(&self.reach).enumerate()
                {
                    let swap = if swap_only == Some(index) { Word::of(from).bits } else { 0 };
                    let shared = if word.block == Word::of(to).block { Word::of(to).bits } else { 0 };
                    word.bits |= reach.bits & !swap & !shared;
                }
            }
        }
        std::mem::swap(&mut self.now, &mut self.next);
        self.now.partners.chunks(level.len()).all(|partners| partners == level)
    }
}
