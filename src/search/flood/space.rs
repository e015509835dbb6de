//! The states that one kind of agent can be in, and how its actions change them.

use std::sync::Arc;

use super::word::{VertexSet, Word};
use crate::model::{Map, StateId, Step, VertexId};

pub struct StateSpace {
    pub map: Arc<Map>,
}

impl StateSpace {
    #[inline]
    pub fn vertex(&self, state: StateId) -> VertexId {
        VertexId(state.0)
    }

    /// The state after some waits, if the agent may make them.
    pub fn waited(&self, state: StateId, _waits: Step) -> Option<StateId> {
        Some(state)
    }

    /// The states from which one move or a wait leads to `state`.
    #[inline]
    pub fn sources(&self, state: StateId) -> impl Iterator<Item = StateId> {
        self.map.graph().predecessors(self.vertex(state)).iter().map(|&from| from.into()).chain([state])
    }

    /// The states of `set` that are at `vertex`.
    #[inline]
    pub fn at(&self, vertex: VertexId, set: &[Word]) -> impl Iterator<Item = StateId> {
        set.holds(vertex).then_some(vertex.into()).into_iter()
    }
}
