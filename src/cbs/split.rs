//! The two ways out of a conflict.

use super::{Candidate, Conflict};
use crate::search::{Constraint, ConstraintSet};

/// A child's new constraint sets, one for each agent that it constrains.
pub type Branch<'a> = &'a [&'a ConstraintSet<'a>];

/// One constraint for each agent of a conflict, which its present path breaks.
///
/// Any two paths that obey the node's constraints and break both of these collide, so no plan is lost.
#[derive(Clone, Copy, Debug)]
pub struct Split<'a> {
    pub candidate: Candidate,
    pub constraints: [Constraint<'a>; 2],
    /// A side, and the opposite of its constraint. The other side's child gets that too, so that no plan
    /// lies below both children.
    pub opposite: Option<(usize, Constraint<'a>)>,
}

impl<'a> Split<'a> {
    /// Forbids each agent its part in the conflict.
    pub fn plain(candidate: Candidate) -> Self {
        let Conflict { step, vertices: [a, b], leader, .. } = candidate.conflict;
        let constraints = if candidate.conflict.is_swap() {
            [Constraint::moving(b, a, step), Constraint::moving(a, b, step)]
        } else if leader.is_some() {
            // Any two visits within these steps are too close.
            [Constraint::Vertex { vertex: a, first: step - 1, last: step }; 2]
        } else {
            [Constraint::at(a, step); 2]
        };
        Self { candidate, constraints, opposite: None }
    }

    /// What the child of `side` adds to the constraints of `agent`, which is a side too.
    pub fn constraint(&self, side: usize, agent: usize) -> Option<Constraint<'a>> {
        if side == agent {
            return Some(self.constraints[side]);
        }
        self.opposite.filter(|&(owner, _)| owner == agent).map(|(_, opposite)| opposite)
    }
}
