//! Paths, and the actions that they are made of.

use super::ids::{AgentId, IdVec, VertexId};
use super::units::Step;

/// Where an agent is at each step, from its start. It then holds its last vertex for ever, or leaves.
pub type Path = Vec<VertexId>;

/// The place of an agent that has left the map.
pub const GONE: VertexId = VertexId(u32::MAX);

/// What an agent does in one step: it moves along an edge, waits, or leaves for `GONE`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Action {
    pub from: VertexId,
    pub to: VertexId,
}

impl Action {
    pub fn wait(vertex: VertexId) -> Self {
        Self { from: vertex, to: vertex }
    }

    pub fn is_wait(self) -> bool {
        self.from == self.to
    }

    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from }
    }
}

/// A path's actions, each with the step at which it ends. Its start counts as a wait that ends at step 0.
#[inline]
pub fn actions(path: &[VertexId]) -> impl Iterator<Item = (Step, Action)> + Clone {
    let action = |step: usize| Action { from: path[step.saturating_sub(1)], to: path[step] };
    (0..path.len()).map(move |step| (Step(step as u32), action(step)))
}

/// A path's length: the number of its vertices less one.
pub fn last_step(path: &[VertexId]) -> Step {
    Step(path.len().saturating_sub(1) as u32)
}

/// Where an agent that follows `path` is at `step`. The path must not be empty.
pub fn position(path: &[VertexId], step: Step) -> VertexId {
    path[step.index().min(path.len() - 1)]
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
    /// The lengths of all paths together.
    pub fn steps(&self) -> Step {
        self.paths.iter().map(|path| last_step(path)).fold(Step(0), Step::saturating_add)
    }

    pub fn makespan(&self) -> Step {
        self.paths.iter().map(|path| last_step(path)).max().unwrap_or_default()
    }
}
