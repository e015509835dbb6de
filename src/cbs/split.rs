//! The two ways out of a conflict.

use super::Conflict;
use crate::search::{Constraint, ConstraintSet};

/// A child's new constraint sets, one for each agent that it constrains.
pub type Branch<'a> = &'a [&'a ConstraintSet<'a>];

/// One constraint for each agent of a conflict. Two paths that break both collide, so no plan is lost.
pub type Split<'a> = [Constraint<'a>; 2];

/// Forbids each agent its part in the conflict.
pub fn plain<'a>(conflict: &Conflict) -> Split<'a> {
    let Conflict { step, vertices: [a, b], .. } = *conflict;
    if conflict.is_swap() {
        [Constraint::moving(b, a, step), Constraint::moving(a, b, step)]
    } else {
        [Constraint::at(a, step); 2]
    }
}
