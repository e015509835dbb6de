//! Conflicts between two agents' paths.

use super::route::Route;
use crate::model::{Action, AgentId, Resource, Step, VertexId};
use crate::search::{Ending, Mdd};

/// Two agents claim one resource in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conflict {
    /// In ascending order.
    pub agents: [AgentId; 2],
    /// For a move, the step at which it ends.
    pub step: Step,
    /// Where each of the two has its part in it: the end of its action, unless only the start matters.
    pub vertices: [VertexId; 2],
    pub kind: ConflictKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConflictKind {
    Vertex,
    /// A swap.
    Edge,
    /// One enters the vertex that the other leaves.
    Following([Part; 2]),
    Zone(u32, [Part; 2]),
    Sweep([Part; 2]),
}

/// As little of an agent's action as has the conflict. Any action with that part would have it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    End,
    Start,
    Whole,
}

impl Part {
    /// An end of an action is given as the wait there.
    pub fn of(self, action: Action) -> Action {
        match self {
            Self::End => Action::wait(action.to),
            Self::Start => Action::wait(action.from),
            Self::Whole => action,
        }
    }
}

impl Conflict {
    /// The conflicts between two routes, by step. They are in ascending order of agent.
    pub fn between(routes: [&Route<'_, '_>; 2]) -> impl Iterator<Item = Self> {
        let (rule, sizes) = (&*routes[0].mdd.task.rule, routes.map(|route| route.mdd.traits.size));
        let one_leaves = routes.iter().any(|route| route.mdd.traits.ending == Ending::Leaves);
        let last = last_together(routes.map(|route| route.mdd)) + u32::from(one_leaves);
        let (mut steps, mut at) = (Step(1).through(last), routes.map(|route| route.path[0]));
        let ends = routes.map(|route| route.action(route.length() + 1).to);
        std::iter::from_fn(move || {
            loop {
                let step = steps.next()?;
                let to = |side: usize| routes[side].path.get(step.index()).copied().unwrap_or(ends[side]);
                let actions = [Action { from: at[0], to: to(0) }, Action { from: at[1], to: to(1) }];
                at = [actions[0].to, actions[1].to];
                if let Some(resource) = rule.contested(actions, sizes)
                    && let Some(conflict) = Self::over(resource, routes, actions, step)
                {
                    return Some(conflict);
                }
            }
        })
    }

    #[inline(never)]
    fn over(
        resource: Resource,
        routes: [&Route<'_, '_>; 2],
        [a, b]: [Action; 2],
        step: Step,
    ) -> Option<Self> {
        use Part::{End, Start, Whole};
        let (rule, sizes) = (&*routes[0].mdd.task.rule, routes.map(|route| route.mdd.traits.size));
        let least_parts = || {
            let smaller = [
                [End; 2],
                [End, Start],
                [Start, End],
                [Start; 2],
                [End, Whole],
                [Start, Whole],
                [Whole, End],
                [Whole, Start],
            ];
            let suffice =
                |parts: &[Part; 2]| rule.is_contested(resource, [parts[0].of(a), parts[1].of(b)], sizes);
            smaller.into_iter().find(suffice).unwrap_or([Whole; 2])
        };
        let kind = match resource {
            Resource::Vertex(vertex) if [a.to, b.to] == [vertex; 2] => ConflictKind::Vertex,
            _ if a == b.reversed() => ConflictKind::Edge,
            // Two that part have met a step earlier, and that is their conflict.
            _ if a.from == b.from => return None,
            Resource::Vertex(vertex) => {
                ConflictKind::Following(if a.to == vertex { [End, Start] } else { [Start, End] })
            }
            Resource::Edge(_) => ConflictKind::Edge,
            Resource::Zone(zone) => ConflictKind::Zone(zone, least_parts()),
            Resource::Sweep => ConflictKind::Sweep(least_parts()),
        };
        let vertices = [kind.parts()[0].of(a).to, kind.parts()[1].of(b).to];
        Some(Self { agents: routes.map(|route| route.agent()), step, vertices, kind })
    }

    pub fn is_swap(&self) -> bool {
        self.kind == ConflictKind::Edge
    }

    /// Whether every path in the MDD of `agents[side]` has this conflict, so that avoiding it costs more.
    pub fn is_unavoidable(&self, side: usize, mdd: &Mdd<'_>) -> bool {
        let part = self.kind.parts()[side];
        (part == Part::Start || mdd.is_narrow(self.step))
            && (part == Part::End || mdd.is_narrow(self.step - 1))
    }

    /// Its one or two vertices.
    pub fn places(&self) -> &[VertexId] {
        &self.vertices[..1 + usize::from(self.vertices[0] != self.vertices[1])]
    }
}

impl ConflictKind {
    pub fn parts(self) -> [Part; 2] {
        match self {
            Self::Vertex => [Part::End; 2],
            Self::Edge => [Part::Whole; 2],
            Self::Following(parts) | Self::Zone(_, parts) | Self::Sweep(parts) => parts,
        }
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
