//! Conflicts between two agents' paths.

use super::route::Route;
use crate::model::{AgentId, Resource, Step, VertexId};
use crate::search::{Ending, Mdd};

/// A vertex conflict, an edge conflict (a swap), or a following conflict where the rules forbid following.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Conflict {
    /// In ascending order.
    pub agents: [AgentId; 2],
    /// For a move, the step at which it ends.
    pub step: Step,
    /// Where each of the two is at `step`: the same vertex twice, unless they swap.
    pub vertices: [VertexId; 2],
    /// In a following conflict, the index in `agents` of the one that was at the vertex a step earlier.
    pub leader: Option<u8>,
}

impl Conflict {
    /// The conflicts between two routes, by step. They are in ascending order of agent.
    pub fn between(routes: [&Route<'_, '_>; 2]) -> impl Iterator<Item = Self> {
        let (agents, rule) = (routes.map(|route| route.agent()), &*routes[0].mdd.task.rule);
        let one_leaves = routes.iter().any(|route| route.mdd.traits.ending == Ending::Leaves);
        let last = last_together(routes.map(|route| route.mdd)) + u32::from(one_leaves);
        Step(1).through(last).filter_map(move |step| {
            let [a, b] = [routes[0].action(step), routes[1].action(step)];
            match rule.contested([a, b])? {
                Resource::Vertex(vertex) if [a.to, b.to] != [vertex; 2] && a != b.reversed() => {
                    // Two that part have met a step earlier, and that is their conflict.
                    let leader = Some(u8::from(b.from == vertex));
                    (a.from != b.from).then_some(Self { agents, step, vertices: [vertex; 2], leader })
                }
                _ => Some(Self { agents, step, vertices: [a.to, b.to], leader: None }),
            }
        })
    }

    /// Whether the two are at one vertex at one step.
    pub fn is_meeting(&self) -> bool {
        !self.is_swap() && self.leader.is_none()
    }

    pub fn is_swap(&self) -> bool {
        self.vertices[0] != self.vertices[1]
    }

    /// Whether every path in the MDD of `agents[side]` has this conflict, so that avoiding it costs more.
    pub fn is_unavoidable(&self, side: usize, mdd: &Mdd<'_>) -> bool {
        mdd.is_narrow(self.step - u32::from(self.leader == Some(side as u8)))
            && (!self.is_swap() || mdd.is_narrow(self.step - 1))
    }

    /// The one vertex, or the two of a swap.
    pub fn places(&self) -> &[VertexId] {
        &self.vertices[..1 + usize::from(self.is_swap())]
    }
}

/// The last step at which two agents are both on the map, and one has not yet finished.
pub fn last_together(mdds: [&Mdd<'_>; 2]) -> Step {
    let leavers = mdds.iter().filter(|mdd| mdd.traits.ending == Ending::Leaves);
    leavers.map(|mdd| mdd.length()).fold(mdds[0].length().max(mdds[1].length()), Step::min)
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

/// The rule by which a conflict is split. At equal cardinality, a later variant has priority.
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

    /// The order of the paper's oracle O0: the greater is resolved first.
    pub fn priority(&self) -> impl Ord + Copy + use<> {
        (self.cardinality, self.kind, std::cmp::Reverse(self.conflict.step))
    }
}
