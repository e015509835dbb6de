//! Plans without proofs: a first one at once, and better ones for as long as there is time.

mod bandit;
mod lacam;
mod lns;
mod neighbourhood;
mod pibt;
mod priority;
mod swap;
#[cfg(test)]
mod tests;
mod traffic;

pub use lacam::{Found, Lacam};
pub use lns::Lns;

use crate::model::{AgentId, Cost, IdVec, Map, VertexId, path_cost};
use crate::search::Task;

/// The fleet's tasks on their map. No two share a start or a goal.
#[derive(Clone, Copy)]
pub struct Fleet<'a> {
    pub map: &'a Map,
    pub tasks: &'a IdVec<AgentId, Task>,
}

impl Fleet<'_> {
    /// The agent's steps from `vertex` to its goal, or `Cost::MAX` if there is no way.
    fn distance(&self, agent: AgentId, vertex: VertexId) -> Cost {
        self.tasks[agent].distances.from(vertex).unwrap_or(Cost::MAX)
    }

    /// The vertices from which others may come to `vertex`. At a hub, a few must stand for all.
    fn beside(&self, vertex: VertexId) -> &[VertexId] {
        let all = self.map.graph().predecessors(vertex);
        &all[..all.len().min(8)]
    }

    /// How much more than its shortest a path of the agent costs.
    fn delay(&self, agent: AgentId, path: &[VertexId]) -> Cost {
        path_cost(path) - self.tasks[agent].shortest
    }

    /// The moves from `vertex` that bring the agent nearer to its goal.
    fn nearer(&self, agent: AgentId, vertex: VertexId) -> impl Iterator<Item = VertexId> + use<'_> {
        let moves = self.map.graph().successors(vertex).iter().copied();
        moves.filter(move |&to| self.distance(agent, to) < self.distance(agent, vertex))
    }

    /// Where the agent can be a step after `vertex`, and still reach its goal.
    fn options(&self, agent: AgentId, vertex: VertexId) -> impl Iterator<Item = VertexId> + Clone {
        let moves = self.map.graph().successors(vertex).iter().copied().chain([vertex]);
        moves.filter(move |&to| self.distance(agent, to) != Cost::MAX)
    }
}
