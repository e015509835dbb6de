//! Whether two agents can both keep their costs, by a search of their joint MDD (Li et al., IJCAI 2019).
//!
//! For each vertex of one agent's level it keeps, as a bitmap, where the other agent can be without the two
//! having collided. Levels at which the MDDs have not yet met, or meet no more, are skipped.
//!
//! It lets agents follow each other, skip stops and change their resting places. So `Dependent` is always true,
//! and `Independent` is exact for agents that do none of that. Only the first raises a bound.

use super::conflict::last_together;
use crate::model::{Graph, Map, Step, VertexId, position};
use crate::search::{Direction, Flood, Mdd, VertexSet, Word};

/// The words that one question may cost: enough for two agents that cross an open hall of 200 x 200.
const EFFORT: usize = 1_500_000;

/// The words that one step may cost. Agents that have long to wait have MDDs too wide to join.
const STEP_EFFORT: usize = 6000;

/// The same for a partial mutex, which is asked for more often and matters less.
const MUTEX_EFFORT: usize = 5000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dependence {
    /// Some two of their cheapest paths do not collide.
    Independent,
    /// Any two of their cheapest paths have collided by this step.
    Dependent(Step),
    Unknown,
}

pub struct JointSearch<'m> {
    graph: &'m Graph,
    flood: Flood<'m>,
    now: Level,
    next: Level,
    reach: Vec<Word>,
    trial: [Vec<Word>; 2],
    widest: [Vec<Word>; 2],
}

/// For each vertex of the first agent's level, a subset of the second agent's level, word for word.
#[derive(Default)]
struct Level {
    vertices: Vec<VertexId>,
    partners: Vec<Word>,
}

impl Level {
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

impl<'m> JointSearch<'m> {
    pub fn new(map: &'m Map) -> Self {
        let (now, next, trial, widest) = Default::default();
        Self { graph: map.graph(), flood: Flood::new(map), now, next, reach: Vec::new(), trial, widest }
    }

    pub fn run(&mut self, [a, b]: [&Mdd<'m>; 2]) -> Dependence {
        let end = last_together([a.cost(), b.cost()], [a.manner, b.manner]);
        let clear = if a.manner.forbid_following { Dependence::Unknown } else { Dependence::Independent };
        let Some(last) = (1..=end).rev().find(|&step| self.may_collide(a, b, step)) else {
            return clear;
        };
        let (a, b) = if a.width(last) <= b.width(last) { (a, b) } else { (b, a) };
        let (mut unhindered, mut effort) = (true, 0);
        for step in 1..=last {
            if unhindered && !self.may_collide(a, b, step) {
                continue;
            }
            let words = a.width(step) as usize * b.level(step).len();
            effort += words;
            if words > STEP_EFFORT || effort > EFFORT {
                return Dependence::Unknown;
            }
            unhindered = self.advance(a, b, step, unhindered);
            if self.now.partners.iter().all(|word| word.bits == 0) {
                return Dependence::Dependent(step);
            }
        }
        clear
    }

    /// The largest two sets of vertices at one step that the paths are in, and between which every pair is
    /// mutex: no two collision-free paths of the MDDs lead to it. The paths collide at `collision`.
    pub fn widest_mutex(
        &mut self,
        [a, b]: [&Mdd<'m>; 2],
        paths: [&[VertexId]; 2],
        collision: Step,
    ) -> Option<(Step, [&[Word]; 2])> {
        let (mut unhindered, mut effort, mut best) = (true, 0, None);
        let mut widest = 0.0;
        for step in 1..=last_together([a.cost(), b.cost()], [a.manner, b.manner]) {
            if unhindered && !self.may_collide(a, b, step) {
                if step > collision {
                    break;
                }
                continue;
            }
            let level = b.level(step);
            effort += a.width(step) as usize * level.len();
            if effort > MUTEX_EFFORT {
                break;
            }
            unhindered = self.advance(a, b, step, unhindered);
            if step < collision {
                continue;
            }
            let [own, theirs] = paths.map(|path| position(path, step));
            let row = self.now.vertices.partition_point(|&vertex| vertex < own) * level.len();
            let partners = &self.now.partners[row..row + level.len()];
            if partners.holds(theirs) {
                break;
            }
            let [firsts, seconds] = &mut self.trial;
            seconds.clear();
            seconds.extend(
                level.iter().zip(partners).map(|(all, free)| Word { bits: all.bits & !free.bits, ..*all }),
            );
            a.level(step).clone_into(firsts);
            for (&vertex, partners) in self.now.vertices.iter().zip(self.now.partners.chunks(level.len())) {
                if partners.iter().zip(&*seconds).any(|(free, mutex)| free.bits & mutex.bits != 0) {
                    firsts[..].remove(Word::of(vertex));
                }
            }
            let sizes = [firsts.population(), seconds.population()];
            let share = f64::from(sizes[0] * sizes[1]) / f64::from(a.width(step) * b.width(step));
            if share > widest {
                widest = share;
                best = Some(step).filter(|_| step > collision || sizes != [1, 1]);
                std::mem::swap(&mut self.trial, &mut self.widest);
            }
        }
        best.map(|step| (step, self.widest.each_ref().map(Vec::as_slice)))
    }

    fn may_collide(&mut self, a: &Mdd<'_>, b: &Mdd<'_>, step: Step) -> bool {
        self.flood.intersect(a.level(step), b.level(step))
            || (self.flood.intersect(a.level(step), b.level(step - 1))
                && self.flood.intersect(a.level(step - 1), b.level(step)))
    }

    /// Moves on to `step`, and says whether every pair can be reached there. `unhindered` says so of the step
    /// before, which may then have been skipped.
    fn advance(&mut self, a: &Mdd<'m>, b: &Mdd<'m>, step: Step, unhindered: bool) -> bool {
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
