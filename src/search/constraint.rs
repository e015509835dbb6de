//! What the high level of CBS forbids an agent.

use super::flood::{Move, VertexSet, Word};
use crate::model::{Action, Step, VertexId};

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
    /// Several vertices and moves at once.
    All(&'a [Constraint<'a>]),
    /// The path ends no earlier than this.
    MinLength(Step),
    /// The path ends no later than this.
    MaxLength(Step),
}

impl Constraint<'_> {
    pub fn at(vertex: VertexId, step: Step) -> Self {
        Self::Vertex { vertex, first: step, last: step }
    }

    pub fn moving(Action { from, to }: Action, step: Step) -> Self {
        Self::Move(Move { step, from, to })
    }

    /// The least length of a path that parks at `goal` under this constraint. `Step::MAX` if there is none.
    pub(super) fn min_length(&self, goal: Option<VertexId>) -> Step {
        match *self {
            Self::Vertex { vertex, last, .. } if Some(vertex) == goal => last.saturating_add(1),
            Self::Vertices { set, step } if goal.is_some_and(|goal| set.holds(goal)) => step + 1,
            Self::All(parts) => parts.iter().map(|part| part.min_length(goal)).max().unwrap_or_default(),
            Self::MinLength(length) => length,
            _ => Step(0),
        }
    }
}
