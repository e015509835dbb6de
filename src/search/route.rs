//! Reads a path that collides little off an MDD.
//!
//! A depth-first search that always continues from the fewest collisions, so a clear path costs one visit
//! a step.

use super::{Mdd, VertexSet, Word};
use crate::model::{Graph, Step, VertexId};

/// On a wide MDD, proving that a collision cannot be avoided means visiting all of it. After this many
/// visits the search accepts the best way to its furthest point, and goes on from there.
const PATIENCE: u32 = 2000;

#[derive(Clone, Copy)]
struct Label {
    vertex: VertexId,
    step: Step,
    parent: u32,
    /// The index of the MDD's word that holds the vertex.
    word: u32,
    /// Whether the move that led here has been paid for. Most labels are never reached, so that waits.
    charged: bool,
}

#[derive(Default)]
pub struct RouteFinder {
    labels: Vec<Label>,
    /// Stacks of labels, by their penalty.
    buckets: Vec<Vec<u32>>,
    seen: Vec<u64>,
    path: Vec<VertexId>,
}

impl RouteFinder {
    /// A path of `mdd` with the least total `penalty(from, to, step)`, keeping to `former` where that is free.
    pub fn find(
        &mut self,
        graph: &Graph,
        mdd: &Mdd<'_>,
        former: &[VertexId],
        penalty: impl Fn(VertexId, VertexId, Step) -> u32,
    ) -> &[VertexId] {
        self.labels.clear();
        self.buckets.iter_mut().for_each(Vec::clear);
        self.seen.clear();
        self.seen.resize(mdd.words.len(), 0);
        let start = mdd.level(0).vertices().next().expect("no level is empty");
        self.labels.push(Label { vertex: start, step: 0, parent: 0, word: 0, charged: true });
        self.push(0, 0);

        let (mut paid, mut visits) = (0, 0);
        loop {
            let Some(index) = self.buckets[paid].pop() else {
                paid += 1;
                continue;
            };
            let label = self.labels[index as usize];
            let bit = Word::of(label.vertex).bits;
            if self.seen[label.word as usize] & bit != 0 {
                continue;
            }
            if !label.charged {
                let price = penalty(self.labels[label.parent as usize].vertex, label.vertex, label.step);
                if price > 0 {
                    self.labels[index as usize].charged = true;
                    self.push(paid + price as usize, index);
                    continue;
                }
            }
            if label.step == mdd.cost() {
                return self.trace(index);
            }
            self.seen[label.word as usize] |= bit;
            if mdd.is_narrow(label.step) {
                // Every path passes here, and none more cheaply.
                self.buckets.iter_mut().for_each(Vec::clear);
                (paid, visits) = (0, 0);
            }
            self.expand(graph, mdd, former, index, paid);
            visits += 1;
            if visits > PATIENCE + label.step {
                self.settle_for_furthest();
                (paid, visits) = (0, 0);
            }
        }
    }

    fn expand(&mut self, graph: &Graph, mdd: &Mdd<'_>, former: &[VertexId], parent: u32, paid: usize) {
        let Label { vertex: from, step, .. } = self.labels[parent as usize];
        let step = step + 1;
        let span = mdd.span(step);
        let (level, banned) = (&mdd.words[span.clone()], mdd.banned(step));
        let bucket = &mut self.buckets[paid];
        let mut favourite = None;
        for &to in [from].iter().chain(graph.successors(from)) {
            let Some(word) = level.locate(to).map(|at| span.start + at) else { continue };
            if self.seen[word] & Word::of(to).bits == 0
                && !banned.iter().any(|ban| (ban.from, ban.to) == (from, to))
            {
                if former.get(step as usize) == Some(&to) {
                    favourite = Some(bucket.len());
                }
                bucket.push(self.labels.len() as u32);
                self.labels.push(Label { vertex: to, step, parent, word: word as u32, charged: false });
            }
        }
        if let Some(at) = favourite {
            let top = bucket.len() - 1;
            bucket.swap(at, top);
        }
    }

    fn settle_for_furthest(&mut self) {
        let waiting = self.buckets.iter().rev().flatten().copied();
        let furthest = waiting.max_by_key(|&index| self.labels[index as usize].step);
        self.buckets.iter_mut().for_each(Vec::clear);
        self.push(0, furthest.expect("every vertex of an MDD leads to its goal"));
    }

    fn push(&mut self, penalty: usize, label: u32) {
        if self.buckets.len() <= penalty {
            self.buckets.resize_with(penalty + 1, Vec::new);
        }
        self.buckets[penalty].push(label);
    }

    fn trace(&mut self, last: u32) -> &[VertexId] {
        let mut label = self.labels[last as usize];
        self.path.resize(label.step as usize + 1, label.vertex);
        for place in self.path.iter_mut().rev() {
            *place = label.vertex;
            label = self.labels[label.parent as usize];
        }
        &self.path
    }
}
