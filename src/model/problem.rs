//! A fleet and its tasks on a map.

use std::sync::Arc;

use super::{AgentId, IdVec, Map, VertexId};

#[derive(Clone, Debug)]
pub struct Agent {
    /// The caller's name for it.
    pub id: String,
    pub start: VertexId,
    pub goal: VertexId,
}

impl Agent {
    pub fn new(id: impl Into<String>, start: VertexId, goal: VertexId) -> Self {
        Self { id: id.into(), start, goal }
    }
}

/// Starts and goals are vertices of the map, and no two agents share a start.
#[derive(Clone, Debug)]
pub struct Problem {
    pub map: Arc<Map>,
    pub agents: IdVec<AgentId, Agent>,
}

impl Problem {
    pub fn new(map: Arc<Map>, agents: Vec<Agent>) -> Self {
        Self { map, agents: agents.into() }
    }
}
