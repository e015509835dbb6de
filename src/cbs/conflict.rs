//! Conflicts between two agents' paths.

use crate::model::{AgentId, Step, VertexId, path_cost, position};
use crate::search::{Ending, Mdd, TaskTraits};

/// Two agents at one vertex, swapping two, or following each other through one where that is forbidden.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Conflict {
    /// In ascending order.
    pub agents: [AgentId; 2],
    /// For a move, the step at which it ends.
    pub step: Step,
    /// Where each of the two is at `step`: the same vertex twice, unless they swap.
    pub vertices: [VertexId; 2],
    /// If one follows the other, the side of the one that was at the vertex a step earlier.
    pub leader: Option<u8>,
}

impl Conflict {
    /// The conflicts between two paths, by step. `agents` is in ascending order.
    pub fn between(
        agents: [AgentId; 2],
        paths: [&[VertexId]; 2],
        manners: [TaskTraits; 2],
    ) -> impl Iterator<Item = Self> {
        let together = last_together(paths.map(path_cost), manners);
        let forbid_following = manners[0].forbid_following;
        (1..=together + Step::from(forbid_following)).filter_map(move |step| {
            let at = |step| [position(paths[0], step), position(paths[1], step)];
            let (vertices, before) = (at(step), at(step - 1));
            if (vertices[0] == vertices[1] || vertices == [before[1], before[0]]) && step <= together {
                return Some(Self { agents, step, vertices, leader: None });
            }
            let leads = |&side: &usize| vertices[1 - side] == before[side] && before[0] != before[1];
            let leader = if forbid_following { (0..2).find(leads)? } else { return None };
            Some(Self { agents, step, vertices: [before[leader]; 2], leader: Some(leader as u8) })
        })
    }

    /// Whether the two are at one vertex at one step.
    pub fn is_meeting(&self) -> bool {
        !self.is_swap() && self.leader.is_none()
    }

    pub fn is_swap(&self) -> bool {
        self.vertices[0] != self.vertices[1]
    }

    /// Whether all the cheapest paths of one of the two agents take its part in this conflict.
    pub fn is_unavoidable(&self, side: usize, mdd: &Mdd<'_>) -> bool {
        mdd.is_narrow(self.step - Step::from(self.leader == Some(side as u8)))
            && (!self.is_swap() || mdd.is_narrow(self.step - 1))
    }

    /// The one vertex, or the two of a swap.
    pub fn places(&self) -> &[VertexId] {
        &self.vertices[..1 + usize::from(self.is_swap())]
    }
}

/// The last step at which two agents with these costs are both on the map, and one still pays.
pub fn last_together(costs: [Step; 2], manners: [TaskTraits; 2]) -> Step {
    let leavers = (0..2).filter(|&side| manners[side].ending == Ending::Leaves);
    leavers.map(|side| costs[side]).fold(costs[0].max(costs[1]), Step::min)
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
pub enum SplitKind {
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
    pub kind: SplitKind,
}

impl Candidate {
    /// Classifies a conflict by its agents' MDDs (Boyarski et al., IJCAI 2015).
    pub fn new(conflict: Conflict, mdds: [&Mdd<'_>; 2]) -> Self {
        let cardinality = Cardinality::of([0, 1].map(|side| conflict.is_unavoidable(side, mdds[side])));
        Self { conflict, cardinality, kind: SplitKind::Plain }
    }

    /// The paper's O0 as a key: the greater is resolved first.
    pub fn priority(&self) -> impl Ord + Copy + use<> {
        (self.cardinality, self.kind, std::cmp::Reverse(self.conflict.step))
    }
}
