//! What the high level forbids an agent, one rule at a time and as a set.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

use super::{Mdd, VertexSet, Word};
use crate::model::{AgentId, Cost, Step, VertexId};

/// A move along an edge that ends at `step`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Move {
    pub step: Step,
    pub from: VertexId,
    pub to: VertexId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constraint<'a> {
    /// Not at `vertex` from `first` to `last`, which is `Step::MAX` for ever.
    Vertex {
        vertex: VertexId,
        first: Step,
        last: Step,
    },
    /// At none of these vertices at `step`.
    Vertices {
        set: &'a [Word],
        step: Step,
    },
    Move(Move),
    /// The path ends no earlier than this.
    MinCost(Cost),
    /// The path ends no later than this.
    MaxCost(Cost),
}

impl Constraint<'_> {
    pub fn at(vertex: VertexId, step: Step) -> Self {
        Self::Vertex { vertex, first: step, last: step }
    }

    pub fn moving(from: VertexId, to: VertexId, step: Step) -> Self {
        Self::Move(Move { step, from, to })
    }

    /// The least that a path that parks at `goal` can cost under this constraint. `Cost::MAX` if there is none.
    pub(super) fn floor(&self, goal: Option<VertexId>) -> Cost {
        match *self {
            Self::Vertex { vertex, last, .. } if Some(vertex) == goal => last.saturating_add(1),
            Self::Vertices { set, step } if goal.is_some_and(|goal| set.holds(goal)) => step + 1,
            Self::MinCost(cost) => cost,
            _ => 0,
        }
    }
}

/// All the constraints on one agent. Equal sets are one object, so what follows from a set is found once.
pub struct ConstraintSet<'a> {
    pub agent: AgentId,
    /// Differs between any two sets of one search.
    pub id: u32,
    /// The least `MaxCost`.
    pub ceiling: Cost,
    /// A lower bound on the cost, known without a search.
    pub(super) floor: AtomicU32,
    /// The sum of the constraints' hashes, so that their order does not matter.
    pub(super) hash: u64,
    /// The set that this one extends, and by what.
    pub(super) origin: Option<(&'a ConstraintSet<'a>, Constraint<'a>)>,
    pub(super) mdd: OnceLock<Option<&'a Mdd<'a>>>,
}

impl<'a> ConstraintSet<'a> {
    /// A lower bound on the agent's cost, exact once its MDD is built. `None` if it is known to have no path.
    /// It is never below what any set that was extended to this one cost at the time.
    pub fn least_cost(&self) -> Option<Cost> {
        match self.mdd.get() {
            Some(mdd) => mdd.map(Mdd::cost),
            None => Some(self.floor.load(Ordering::Relaxed)).filter(|&floor| floor <= self.ceiling),
        }
    }

    pub fn constraints(&self) -> impl Iterator<Item = Constraint<'a>> + Clone + use<'a> {
        std::iter::successors(self.origin, |(set, _)| set.origin).map(|(_, constraint)| constraint)
    }
}

/// Vertices that are closed from `first` to `last`.
#[derive(Clone, Copy, Debug)]
pub struct Ban {
    pub first: Step,
    pub last: Step,
    pub word: Word,
}

/// Constraints laid out for a sweep through time.
#[derive(Default)]
pub struct Timetable {
    /// By first step.
    pub bans: Vec<Ban>,
    /// By step.
    pub moves: Vec<Move>,
}

impl Timetable {
    pub fn fill<'a>(&mut self, constraints: impl IntoIterator<Item = Constraint<'a>>) {
        self.bans.clear();
        self.moves.clear();
        for constraint in constraints {
            match constraint {
                Constraint::Vertex { vertex, first, last } => {
                    self.bans.push(Ban { first, last, word: Word::of(vertex) });
                }
                Constraint::Vertices { set, step } => {
                    self.bans.extend(set.iter().map(|&word| Ban { first: step, last: step, word }));
                }
                Constraint::Move(banned) => self.moves.push(banned),
                Constraint::MinCost(_) | Constraint::MaxCost(_) => {}
            }
        }
        self.bans.sort_unstable_by_key(|ban| ban.first);
        self.moves.sort_unstable_by_key(|banned| banned.step);
    }

    /// The vertices of a block that are banned at any step from `first` to `last`.
    pub fn banned(&self, block: u32, [first, last]: [Step; 2]) -> u64 {
        let bans =
            self.bans.iter().filter(|ban| ban.word.block == block && ban.first <= last && first <= ban.last);
        bans.fold(0, |bits, ban| bits | ban.word.bits)
    }

    pub fn bans_move(&self, from: VertexId, to: VertexId, step: Step) -> bool {
        moves_at(&self.moves, step).contains(&Move { step, from, to })
    }

    /// Whether a path breaks no constraint up to its last step.
    pub fn allows(&self, path: &[VertexId]) -> bool {
        (0..).zip(path).all(|(step, &to): (Step, _)| {
            let (from, word) = (path[step.saturating_sub(1) as usize], Word::of(to));
            self.banned(word.block, [step; 2]) & word.bits == 0 && !self.bans_move(from, to, step)
        })
    }

    /// From this step on, every step is like the one before.
    pub fn settles(&self) -> Step {
        let bans = self.bans.iter().map(|ban| if ban.last == Step::MAX { ban.first } else { ban.last });
        bans.chain(self.moves.iter().map(|banned| banned.step)).max().map_or(0, |step| step + 2)
    }
}

/// Those of `moves`, which are sorted by step, that end at `step`.
pub(super) fn moves_at(moves: &[Move], step: Step) -> &[Move] {
    let later = &moves[moves.partition_point(|banned| banned.step < step)..];
    &later[..later.iter().take_while(|banned| banned.step == step).count()]
}
