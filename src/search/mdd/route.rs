//! Reads a path that collides little off an MDD.
//!
//! A depth-first search that always continues from the fewest collisions, so a clear path costs one visit
//! a step.

use smallvec::SmallVec;

use super::levels::Mdd;
use crate::model::{StateId, Step, VertexId};
use crate::search::flood::{Direction, VertexSet, Word};

#[derive(Clone, Copy)]
struct RouteLabel {
    state: StateId,
    vertex: VertexId,
    step: Step,
    parent: u32,
    /// The index of the MDD's word that holds the state.
    word: u32,
    pricing: Pricing,
    /// Set once it is known to be alone on its level.
    narrow: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pricing {
    /// The move that led here has not been priced. Most labels are never reached, so that waits.
    Unpaid,
    Paid,
    /// Only the former path's move has been tried from here.
    Following,
}

pub struct RouteFinder {
    /// On a wide MDD, proving that a collision cannot be avoided means visiting all of it. After this many
    /// visits the search accepts the best way to its furthest point, and goes on from there.
    patience: u32,
    /// Whether it tries to wait first, and then to go straight on. Such paths meet more, so CBS does without.
    pub is_calm: bool,
    labels: Vec<RouteLabel>,
    /// Stacks of labels, by their penalty.
    buckets: Vec<Vec<u32>>,
    seen: Vec<u64>,
    path: Vec<VertexId>,
}

impl RouteFinder {
    pub fn new(patience: u32) -> Self {
        let (labels, buckets, seen, path) = Default::default();
        Self { patience, is_calm: false, labels, buckets, seen, path }
    }

    /// A path of `mdd` with the least total `penalty(from, to, step)`, keeping to `former` where that is free.
    ///
    /// The penalty of a wait must be no more than that of any move to the same vertex at the same step.
    pub fn find(
        &mut self,
        mdd: &Mdd<'_>,
        former: &[VertexId],
        penalty: impl Fn(VertexId, VertexId, Step) -> u32,
    ) -> &[VertexId] {
        let mdd = mdd.walkable.unwrap_or(mdd);
        self.labels.clear();
        self.buckets.iter_mut().for_each(Vec::clear);
        self.seen.clear();
        self.seen.resize(mdd.words.len(), 0);
        let state = mdd.level(Step(0)).members().next().expect("no level is empty");
        self.labels.push(RouteLabel {
            state,
            vertex: mdd.task.space.vertex(state),
            step: Step(0),
            parent: 0,
            word: 0,
            pricing: Pricing::Paid,
            narrow: false,
        });
        self.push(0, 0);

        let (mut paid, mut visits) = (0, 0);
        loop {
            let Some(index) = self.buckets[paid].pop() else {
                paid += 1;
                continue;
            };
            let label = self.labels[index as usize];
            if label.pricing == Pricing::Following {
                self.expand(mdd, index, paid);
                continue;
            }
            let bit = Word::of(label.state).bits;
            if self.seen[label.word as usize] & bit != 0 {
                continue;
            }
            let narrow = mdd.is_narrow(label.step);
            if label.pricing == Pricing::Unpaid && !(narrow && self.labels[label.parent as usize].narrow) {
                let mut price = penalty(self.labels[label.parent as usize].vertex, label.vertex, label.step);
                if price > 0 && narrow {
                    // What every path pays here is no reason to try the others.
                    price = price.saturating_sub(penalty(label.vertex, label.vertex, label.step));
                }
                if price > 0 {
                    self.labels[index as usize].pricing = Pricing::Paid;
                    self.push(paid + price as usize, index);
                    continue;
                }
            }
            if label.step == mdd.length() {
                return self.trace(index);
            }
            self.seen[label.word as usize] |= bit;
            if narrow {
                // Every path passes here, and none more cheaply.
                self.labels[index as usize].narrow = true;
                self.buckets.iter_mut().for_each(Vec::clear);
                (paid, visits) = (0, 0);
            }
            if !self.follow(mdd, former, index, paid) {
                self.expand(mdd, index, paid);
            }
            visits += 1;
            if visits > self.patience + label.step.0 {
                self.settle_for_furthest();
                (paid, visits) = (0, 0);
            }
        }
    }

    /// Takes the former path's next move, if it can, and leaves the other moves for when that has failed.
    fn follow(&mut self, mdd: &Mdd<'_>, former: &[VertexId], parent: u32, paid: usize) -> bool {
        let RouteLabel { state, vertex, step, .. } = self.labels[parent as usize];
        let Some(&[from, to, ..]) = former.get(step.index()..) else { return false };
        if from != vertex || !mdd.banned(step + 1).is_empty() {
            return false;
        }
        let (span, space) = (mdd.span(step + 1), mdd.space_at(step + 1));
        let Some(state) = (if space.is_plain() { Some(to.into()) } else { space.after(state, to) }) else {
            return false;
        };
        let Some(word) = mdd.words[span.clone()].locate(state).map(|at| (span.start + at) as u32) else {
            return false;
        };
        self.labels[parent as usize].pricing = Pricing::Following;
        self.buckets[paid].extend([parent, self.labels.len() as u32]);
        self.labels.push(RouteLabel {
            state,
            vertex: to,
            step: step + 1,
            parent,
            word,
            pricing: Pricing::Unpaid,
            narrow: false,
        });
        true
    }

    fn expand(&mut self, mdd: &Mdd<'_>, parent: u32, paid: usize) {
        let RouteLabel { state: now, vertex: from, step, .. } = self.labels[parent as usize];
        let (step, before) = (step + 1, self.labels[self.labels[parent as usize].parent as usize].vertex);
        let (span, space) = (mdd.span(step), mdd.space_at(step));
        let (level, banned) = (&mdd.words[span.clone()], mdd.banned(step));
        let bucket = &mut self.buckets[paid];
        // A vertex's neighbours are mostly in its own block, so the word last found is kept.
        let (mut block, mut word, mut open) = (u32::MAX, 0, 0);
        let mut offer = |state: StateId, to| {
            let wanted = Word::of(state);
            if wanted.block != block {
                block = wanted.block;
                let found = level.iter().position(|word| word.block == block);
                word = span.start + found.unwrap_or(0);
                open = found.map_or(0, |at| level[at].bits & !self.seen[word]);
            }
            if open & wanted.bits != 0 && !banned.iter().any(|ban| (ban.from, ban.to) == (from, to)) {
                bucket.push(self.labels.len() as u32);
                self.labels.push(RouteLabel {
                    state,
                    vertex: to,
                    step,
                    parent,
                    word: word as u32,
                    pricing: Pricing::Unpaid,
                    narrow: false,
                });
            }
        };
        // The last offer is tried first. An agent that has long to wait should stand, not shuttle.
        if self.is_calm {
            let merit = |to| (to == from, space.map.is_straight([before, from, to]));
            let onward = space.neighbours(now, Direction::Forward).filter(|&state| level.holds(state));
            let mut onward =
                SmallVec::<[_; 8]>::from_iter(onward.map(|state| (merit(space.vertex(state)), state)));
            onward.sort_unstable();
            return onward.into_iter().for_each(|(_, state)| offer(state, space.vertex(state)));
        }
        if !space.is_plain() {
            return space
                .neighbours(now, Direction::Forward)
                .for_each(|state| offer(state, space.vertex(state)));
        }
        if !mdd.traits.queues {
            offer(now, from);
        }
        for &to in space.map.graph().successors(from) {
            offer(to.into(), to);
        }
        if mdd.traits.queues {
            offer(now, from);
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
        self.path.resize(label.step.index() + 1, label.vertex);
        for place in self.path.iter_mut().rev() {
            *place = label.vertex;
            label = self.labels[label.parent as usize];
        }
        &self.path
    }
}
