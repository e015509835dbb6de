//! Some actions of one step, in a form that a table can look up.

use crate::model::{Action, GONE, VertexId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActionSet {
    /// All that end at the vertex.
    To(VertexId),
    /// All that start there.
    From(VertexId),
    /// All that start or end there, except leaving the map.
    Touching(VertexId),
    /// One move.
    Only(Action),
}

impl ActionSet {
    /// Gives the vertex whose actions it has, unless it is one move.
    #[inline]
    pub fn vertex(self) -> Option<VertexId> {
        match self {
            Self::To(vertex) | Self::From(vertex) | Self::Touching(vertex) => Some(vertex),
            Self::Only(_) => None,
        }
    }

    #[inline]
    pub fn contains(self, action: Action) -> bool {
        match self {
            Self::To(vertex) => action.to == vertex,
            Self::From(vertex) => action.from == vertex,
            Self::Touching(vertex) => action.to == vertex || (action.from == vertex && action.to != GONE),
            Self::Only(only) => action == only,
        }
    }
}
