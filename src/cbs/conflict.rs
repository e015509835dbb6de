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

    /// Whether all the cheapest paths of one of the two agents take its part in this conflict.
    pub fn is_unavoidable(&self, mdd: &Mdd<'_>) -> bool {
        mdd.is_narrow(self.step) && (!self.is_swap() || mdd.is_narrow(self.step - 1))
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

impl Cardinality {
    pub fn of(cost_rises: [bool; 2]) -> Self {
        match cost_rises {
            [true, true] => Self::Full,
            [false, false] => Self::Non,
            _ => Self::Semi,
        }
    }
}

/// The rule by which a conflict is split. Of two that are equally cardinal, the later goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Plain,
    Rectangle,
    Corridor,
    Target,
}

/// A conflict that the search could split on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Candidate {
    pub conflict: Conflict,
    pub cardinality: Cardinality,
    pub kind: Kind,
}

impl Candidate {
    /// Classifies a conflict by its agents' MDDs (Boyarski et al., IJCAI 2015).
    pub fn new(conflict: Conflict, mdds: [&Mdd<'_>; 2]) -> Self {
        let cardinality = Cardinality::of(mdds.map(|mdd| conflict.is_unavoidable(mdd)));
        Self { conflict, cardinality, kind: Kind::Plain }
    }

    /// The paper's O0 as a key: the greater is resolved first.
    pub fn priority(&self) -> impl Ord + Copy + use<> {
        (self.cardinality, self.kind, std::cmp::Reverse(self.conflict.step))
    }
}
