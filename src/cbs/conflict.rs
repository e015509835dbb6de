//! Conflicts between two agents' paths.

use crate::model::{AgentId, Step, VertexId, position};
use crate::search::Mdd;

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
    /// The conflicts between two paths, by step. `agents` is in ascending order.
    pub fn between(agents: [AgentId; 2], [a, b]: [&[VertexId]; 2]) -> impl Iterator<Item = Self> {
        (1..a.len().max(b.len()) as Step).filter_map(move |step| {
            let vertices = [position(a, step), position(b, step)];
            let swap = || vertices == [position(b, step - 1), position(a, step - 1)];
            (vertices[0] == vertices[1] || swap()).then_some(Self { agents, step, vertices })
        })
    }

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

impl Candidate {
    /// Classifies a conflict by its agents' MDDs (Boyarski et al., IJCAI 2015).
    pub fn new(conflict: Conflict, mdds: [&Mdd<'_>; 2]) -> Self {
        let step = conflict.step;
        let unavoidable =
            |mdd: &Mdd<'_>| mdd.is_narrow(step) && (!conflict.is_swap() || mdd.is_narrow(step - 1));
        let cardinality = match mdds.map(unavoidable) {
            [true, true] => Cardinality::Full,
            [false, false] => Cardinality::Non,
            _ => Cardinality::Semi,
        };
        Self { conflict, cardinality }
    }

    /// The paper's O0 as a key: the greater is resolved first.
    pub fn priority(&self) -> impl Ord + Copy + use<> {
        (self.cardinality, std::cmp::Reverse(self.conflict.step))
    }
}
