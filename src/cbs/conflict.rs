//! Conflicts between two agents' paths.

use crate::model::{AgentId, Step, VertexId};

/// Two agents at one vertex, or swapping two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Conflict {
    /// In ascending order.
    pub agents: [AgentId; 2],
    /// For a swap, the step at which the move ends.
    pub step: Step,
    /// Where each of the two is at `step`: the same vertex twice, unless they swap.
    pub vertices: [VertexId; 2],
}

impl Conflict {
    pub fn is_swap(&self) -> bool {
        self.vertices[0] != self.vertices[1]
    }

    /// The one vertex, or the two of a swap.
    pub fn places(&self) -> &[VertexId] {
        &self.vertices[..1 + usize::from(self.is_swap())]
    }
}

/// For how many of its two agents resolving a conflict raises the cost: neither, one or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cardinality {
    Non,
    Semi,
    Full,
}

/// A conflict that the search could split on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Candidate {
    pub conflict: Conflict,
    pub cardinality: Cardinality,
}
