//! The one rule for conflicts: in a step, an agent's action claims resources, and no two agents claim one.
//!
//! [`ConflictRule::claims`] states it, and [`ConflictRule::claimants`] is its inverse. Every solver, every table
//! and the precedences ask those. The plan checker does not, so that it can catch a fault here.

use super::ids::VertexId;
use super::plan::{Action, GONE};
use super::problem::{Problem, Rules};

/// What only one agent can have in a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resource {
    Vertex(VertexId),
    /// Both directions between two vertices, the lower first.
    Edge([VertexId; 2]),
}

/// Some actions of one step, in a form that a table can look up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActionSet {
    /// All that end at the vertex.
    To(VertexId),
    /// All that start there.
    From(VertexId),
    /// One move.
    Only(Action),
}

#[derive(Clone, Debug, Default)]
pub struct ConflictRule {
    forbid_following: bool,
    forbid_cycles: bool,
}

impl ConflictRule {
    /// No two agents share a vertex or swap two.
    pub const BASIC: Self = Self { forbid_following: false, forbid_cycles: false };

    pub fn new(problem: &Problem) -> Self {
        let Rules { forbid_following, forbid_rings, .. } = problem.rules;
        Self { forbid_following, forbid_cycles: forbid_rings }
    }

    /// For agents at their own pace, which may be anywhere along a move until they have ended it.
    pub fn under_delay(&self) -> Self {
        Self { forbid_following: true, ..self.clone() }
    }

    /// For steps that will be retimed. Agents may follow each other, but one of them must be able to go first.
    pub fn before_retiming(&self) -> Self {
        Self { forbid_following: false, forbid_cycles: self.forbid_cycles || self.forbid_following }
    }

    /// Whether two agents conflict only by sharing a vertex or swapping two.
    #[inline]
    pub fn is_basic(&self) -> bool {
        !self.forbid_following
    }

    pub fn forbids_cycles(&self) -> bool {
        self.forbid_cycles
    }

    /// Gives `claim` each resource that an action takes.
    #[inline(always)]
    pub fn claims(&self, Action { from, to }: Action, mut claim: impl FnMut(Resource)) {
        if to != GONE {
            claim(Resource::Vertex(to));
        }
        if from != to && self.forbid_following {
            claim(Resource::Vertex(from));
        } else if from != to && to != GONE {
            claim(Resource::Edge([from.min(to), from.max(to)]));
        }
    }

    /// Gives `rival` the actions that would take `resource` from `action`, which claims it.
    #[inline(always)]
    pub fn claimants(&self, resource: Resource, action: Action, mut rival: impl FnMut(ActionSet)) {
        match resource {
            Resource::Vertex(vertex) => {
                rival(ActionSet::To(vertex));
                if self.forbid_following {
                    rival(ActionSet::From(vertex));
                }
            }
            // The same direction ends at the same vertex, which is claimed too.
            Resource::Edge(_) => rival(ActionSet::Only(action.reversed())),
        }
    }

    /// Gives `rival` all the actions that conflict with `action`. The sets may overlap.
    #[inline(always)]
    pub fn rivals(&self, action: Action, mut rival: impl FnMut(ActionSet)) {
        self.claims(
            action,
            #[inline(always)]
            |resource| self.claimants(resource, action, &mut rival),
        );
    }

    /// A resource that both actions claim, if they conflict.
    #[inline]
    pub fn contested(&self, [a, b]: [Action; 2]) -> Option<Resource> {
        let mut found = None;
        self.claims(a, |own| self.claims(b, |theirs| found = found.or((own == theirs).then_some(own))));
        found
    }

    /// Whether a move completes a cycle conflict, in which each of at most `agents` takes the place of the next.
    /// `onward` says where the agent at a vertex moves in the same step, if it does.
    #[inline]
    pub fn closes_cycle(
        &self,
        action: Action,
        agents: usize,
        mut onward: impl FnMut(VertexId) -> Option<VertexId>,
    ) -> bool {
        let chain = std::iter::successors(Some(action.to), |&at| (at != action.from).then(|| onward(at))?);
        self.forbid_cycles && !action.is_wait() && chain.take(agents).any(|at| at == action.from)
    }

    /// False only if two paths have no conflict, even if both stay at their ends. It is much faster than asking
    /// about each step: its loops have no early exit, so that they run on vectors.
    pub fn may_conflict(&self, a: &[VertexId], b: &[VertexId]) -> bool {
        let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let (beside, after) = long.split_at(short.len());
        let (goal, moves) = (short[short.len() - 1], short.len() - 1);
        let (a_from, a_to) = (&short[..moves], &short[1..]);
        let (b_from, b_to) = (&beside[..moves], &beside[1..=moves]);
        let mut hits = u32::from(!self.is_basic());
        for step in 0..moves {
            let swap = (a_to[step] == b_from[step]) & (a_from[step] == b_to[step]);
            hits |= u32::from((a_to[step] == b_to[step]) | swap);
        }
        after.iter().fold(hits, |hits, &vertex| hits | u32::from(vertex == goal)) != 0
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::{Step, position};

    #[test]
    fn an_actions_rivals_are_exactly_those_that_claim_what_it_does() {
        let places = || (0..3).map(VertexId);
        let all = || places().flat_map(|from| places().chain([GONE]).map(move |to| Action { from, to }));
        for rule in [ConflictRule::BASIC, ConflictRule::BASIC.under_delay()] {
            for (own, other) in all().flat_map(|own| all().map(move |other| (own, other))) {
                let mut is_rival = false;
                rule.rivals(own, |set| {
                    is_rival |=
                        [ActionSet::To(other.to), ActionSet::From(other.from), ActionSet::Only(other)]
                            .contains(&set);
                });
                assert_eq!(is_rival, rule.contested([own, other]).is_some(), "{rule:?} {own:?} {other:?}");
            }
        }
    }

    proptest! {
        #[test]
        fn paths_may_conflict_exactly_if_they_do_in_some_step(
            paths in prop::array::uniform2(prop::collection::vec((0..9_u32).prop_map(VertexId), 1..14))
        ) {
            let at = |step| paths.each_ref().map(|path| Action { from: position(path, step - 1), to: position(path, step) });
            let last = Step(paths[0].len().max(paths[1].len()) as u32 - 1);
            let conflict = Step(1).through(last).any(|step| ConflictRule::BASIC.contested(at(step)).is_some());
            prop_assert_eq!(ConflictRule::BASIC.may_conflict(&paths[0], &paths[1]), conflict);
        }
    }
}
