//! How a conflict is split into two children. A side, 0 or 1, is an index into the conflict's agents.

use super::conflict::{Candidate, Conflict};
use crate::model::Action;
use crate::search::{Constraint, ConstraintSet};

/// A child's new constraint sets, one for each agent that it constrains.
pub type Branch<'a> = &'a [&'a ConstraintSet<'a>];

/// One constraint for each agent of a conflict, which its current path violates.
///
/// Any two paths that obey the node's constraints and violate both of these collide, so no plan is lost.
#[derive(Clone, Copy, Debug)]
pub struct Split<'a> {
    pub candidate: Candidate,
    pub constraints: [Constraint<'a>; 2],
    /// For disjoint splitting: a side, and the negation of its constraint, which the other side's child gets.
    pub opposite: Option<(usize, Constraint<'a>)>,
}

impl<'a> Split<'a> {
    /// Forbids each agent its part in the conflict.
    pub fn plain(candidate: Candidate) -> Self {
        let Conflict { step, vertices: [a, b], leader, .. } = candidate.conflict;
        let constraints = if candidate.conflict.is_swap() {
            [Action { from: b, to: a }, Action { from: a, to: b }]
                .map(|action| Constraint::moving(action, step))
        } else if leader.is_some() {
            // Any two visits within these steps are too close.
            [Constraint::Vertex { vertex: a, first: step - 1, last: step }; 2]
        } else {
            [Constraint::at(a, step); 2]
        };
        Self { candidate, constraints, opposite: None }
    }

    /// The constraint that the child of `side` adds for the agent on side `agent`.
    pub fn constraint(&self, side: usize, agent: usize) -> Option<Constraint<'a>> {
        if side == agent {
            return Some(self.constraints[side]);
        }
        self.opposite.filter(|&(owner, _)| owner == agent).map(|(_, opposite)| opposite)
    }
}
