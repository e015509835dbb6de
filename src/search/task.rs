//! What one agent has to do, in the form that the searches use.

use std::sync::Arc;

use super::{Budget, DistanceCache, Distances, Limit};
use crate::model::{Agent, Cost, Map, VertexId};

#[derive(Clone)]
pub struct Task {
    pub start: VertexId,
    pub goal: VertexId,
    pub distances: Arc<Distances>,
    /// What the task costs on an empty map.
    pub shortest: Cost,
}

impl Task {
    /// `None` if the agent could not do it even on an empty map.
    pub fn new(
        agent: &Agent,
        map: &Map,
        cache: &DistanceCache,
        budget: &Budget,
    ) -> Result<Option<Self>, Limit> {
        let distances = cache.get(map, agent.goal, budget)?;
        let shortest = distances.from(agent.start);
        Ok(shortest.map(|shortest| Self { start: agent.start, goal: agent.goal, distances, shortest }))
    }
}
