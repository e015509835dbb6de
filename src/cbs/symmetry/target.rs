//! Target reasoning: one agent has parked on its goal, and another passes there at step `t`.
//!
//! Either the first agent's last arrival is after `t`, or it is not. If it is not, the agent holds its goal
//! from `t` for ever, and nobody else can be there from `t` on.
//!
//! Sound on any graph, for an agent that stays at its goal, whatever its stops and whatever the other is.

use crate::cbs::conflicts::{Candidate, Route, Split, SplitKind};
use crate::model::Step;
use crate::search::{Constraint, Ending};

pub fn split<'a>(routes: [&Route<'a, '_>; 2], candidate: Candidate) -> Option<Split<'a>> {
    let (step, vertex) = (candidate.conflict.step, candidate.conflict.vertices[0]);
    let has_parked =
        |route: &&Route<'_, '_>| route.length() <= step && route.mdd.traits.ending == Ending::Parks;
    let parked = routes.iter().position(has_parked).filter(|_| candidate.conflict.is_meeting())?;
    let mut constraints = [Constraint::Vertex { vertex, first: step, last: Step::MAX }; 2];
    constraints[parked] = Constraint::MinLength(step + 1);
    let candidate = Candidate { kind: SplitKind::Target, ..candidate };
    Some(Split { candidate, constraints, opposite: Some((parked, Constraint::MaxLength(step))) })
}
