//! The joint MDD of two agents (Li et al., IJCAI 2019), built one level at a time.
//!
//! For each vertex of one agent's level it keeps, as a bitmap, where the other can be with no collision so
//! far. It is a relaxation: agents may skip stops and turns, break a site's rules, and change where they rest.

use smallvec::SmallVec;

use crate::model::{Action, ActionSet, Graph, Map, Step, VertexId};
use crate::search::{Direction, Flood, Mdd, Move, VertexSet, Word};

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

    /// What building the level of `step` costs, in words.
    pub fn effort(a: &Mdd<'_>, b: &Mdd<'_>, step: Step) -> usize {
        a.width(step) as usize * b.level(step).len() * if a.task.rule.is_basic() { 1 } else { 8 }
    }

    pub fn may_collide(&mut self, a: &Mdd<'m>, b: &Mdd<'m>, step: Step) -> bool {
        if !a.task.rule.is_basic() {
            return self.may_contest(a, b, step);
        }
        self.flood.intersect(a.level(step), b.level(step))
            || (self.flood.intersect(a.level(step), b.level(step - 1))
                && self.flood.intersect(a.level(step - 1), b.level(step)))
    }

    /// The same under any rule, by asking it about each action.
    fn may_contest(&self, a: &Mdd<'m>, b: &Mdd<'m>, step: Step) -> bool {
        /// Wider levels are taken to collide, which is always allowed.
        const WIDEST: u32 = 200;
        let (before, level) = (b.level(step - 1), b.level(step));
        let actions = |from| a.successors(self.graph, from, step).map(move |to| Action { from, to });
        a.width(step - 1) > WIDEST
            || a.level(step - 1).vertices().flat_map(actions).any(|action| {
                let mut meets = false;
                a.task.rule.rivals(action, [a.traits.size, b.traits.size], |rivals| {
                    meets |= match rivals {
                        ActionSet::To(vertex) => level.holds(vertex),
                        ActionSet::From(vertex) => before.holds(vertex),
                        ActionSet::Touching(vertex) => before.holds(vertex) || level.holds(vertex),
                        ActionSet::Only(Action { from, to }) => before.holds(from) && level.holds(to),
                    };
                });
                meets
            })
    }

    /// Whether `b` has a way up to step `last` past a path of `a` that keeps to one side of its MDD. Where two wide MDDs
    /// can pass at all, they mostly can so, and this is much less work than to join them.
    pub fn passes_at_a_side(&mut self, a: &Mdd<'m>, b: &Mdd<'m>, last: Step) -> bool {
        let grid = a.task.space.map.grid();
        let leaning = |from, to: VertexId| {
            let cells = grid.map(|grid| [grid.cell(from), grid.cell(to)]);
            cells.map_or(i64::from(to.0), |[from, to]| i64::from(from.x != to.x) - i64::from(from.y != to.y))
        };
        [1, -1].into_iter().any(|side| {
            let (mut from, mut partners) = (a.task.prefix[0], b.level(Step(0)).to_vec());
            Step(1).through(last).all(|step| {
                let onward = a.successors(self.graph, from, step).max_by_key(|&to| side * leaning(from, to));
                let Some(to) = onward else { return false };
                let action = Action { from: std::mem::replace(&mut from, to), to };
                reach_beside(&mut self.flood, action, [a, b], &partners, step, &mut self.reach);
                std::mem::swap(&mut partners, &mut self.reach);
                partners.iter().any(|word| word.bits != 0)
            })
        })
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
            if !a.task.rule.is_basic() {
                for to in a.successors(self.graph, from, step) {
                    reach_beside(
                        &mut self.flood,
                        Action { from, to },
                        [a, b],
                        partners,
                        step,
                        &mut self.reach,
                    );
                    let row = self.next.vertices.partition_point(|&vertex| vertex < to) * level.len();
                    self.next.partners[row..]
                        .iter_mut()
                        .zip(&self.reach)
                        .for_each(|(word, reach)| word.bits |= reach.bits);
                }
                continue;
            }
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

/// Fills `reach` with the part of the level of `b` that it gets to from `partners`, while `a` makes `action`.
fn reach_beside(
    flood: &mut Flood<'_>,
    action: Action,
    [a, b]: [&Mdd<'_>; 2],
    partners: &[Word],
    step: Step,
    reach: &mut Vec<Word>,
) {
    let (mut sources, mut banned) =
        (SmallVec::<[Word; 8]>::from(partners), SmallVec::<[Move; 4]>::from(b.banned(step)));
    b.level(step).clone_into(reach);
    a.task.rule.rivals(action, [a.traits.size, b.traits.size], |rivals| match rivals {
        ActionSet::To(vertex) => _ = reach[..].remove(Word::of(vertex)),
        ActionSet::From(vertex) => _ = sources[..].remove(Word::of(vertex)),
        ActionSet::Touching(vertex) => _ = [&mut sources[..], reach].map(|set| set.remove(Word::of(vertex))),
        ActionSet::Only(Action { from, to }) => banned.push(Move { step, from, to }),
    });
    flood.spread(&sources, Direction::Forward, &banned);
    flood.restrict(reach);
}
