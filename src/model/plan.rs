//! Paths, and what they cost.

use super::{AgentId, Cost, IdVec, Step, VertexId};

/// Where an agent is at each step, from its start. It then holds its last vertex for ever, or leaves.
pub type Path = Vec<VertexId>;

/// The number of steps less one.
pub fn path_cost(path: &[VertexId]) -> Cost {
    path.len().saturating_sub(1) as Cost
}

/// Where an agent that follows `path` is at `step`. The path must not be empty.
pub fn position(path: &[VertexId], step: Step) -> VertexId {
    path[(step as usize).min(path.len() - 1)]
}

/// A path up to its last move.
pub fn without_final_waits(path: &[VertexId]) -> &[VertexId] {
    let waits = path.iter().rev().skip(1).take_while(|&vertex| Some(vertex) == path.last()).count();
    &path[..path.len() - waits]
}

/// One path for each agent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Plan {
    pub paths: IdVec<AgentId, Path>,
}

impl Plan {
    pub fn sum_of_costs(&self) -> Cost {
        self.paths.iter().map(|path| path_cost(path)).sum()
    }

    pub fn makespan(&self) -> Cost {
        self.paths.iter().map(|path| path_cost(path)).max().unwrap_or(0)
    }
}
