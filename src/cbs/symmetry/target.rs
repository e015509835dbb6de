//! Target reasoning: one agent has parked on its goal, and another runs into it at step `t`.
//!
//! Either the first agent's last arrival is after `t`, or it is not. If it is not, each of its actions from `t` on
//! ends at its goal, and so claims all that a wait there does. The other must keep clear of that for ever.
//!
//! Sound on any graph, for an agent that stays at its one goal, whatever its stops and whatever the other is.

use crate::budget::Arena;
use crate::cbs::conflicts::{Candidate, Route, Split, SplitKind, keep_clear_of};
use crate::model::{Action, Step};
use crate::search::{Constraint, Ending};

pub fn split<'a>(routes: [&Route<'a, '_>; 2], candidate: Candidate, arena: &Arena<'a>) -> Option<Split<'a>> {
    let step = candidate.conflict.step;
    let has_parked = |route: &&Route<'_, '_>| route.length() <= step && route.mdd.traits.ending == Ending::Parks;
    let parked = routes.iter().position(has_parked)?;
    let tasks = [routes[parked].mdd.task, routes[1 - parked].mdd.task];
    let wait = Action::wait(routes[parked].action(step).to);
    tasks[0].rule.contested([wait, routes[1 - parked].action(step)], tasks.map(|task| task.traits.size))?;
    let mut constraints = [keep_clear_of(wait, tasks, [step, Step::MAX], arena); 2];
    constraints[parked] = Constraint::MinLength(step + 1);
    let candidate = Candidate { kind: SplitKind::Target, ..candidate };
    Some(Split { candidate, constraints, opposite: Some((parked, Constraint::MaxLength(step))) })
}
