//! Cycle conflicts: three or more agents that rotate in one step, which `forbid_rings` rules out.
//!
//! They are rare, so only a node with no other conflict is searched for one. In every plan some agent of the
//! cycle does not make its move, which gives one child for each agent. Sound on any graph.

use super::route::RouteRef;
use crate::model::{AgentId, Step};
use crate::search::Constraint;

/// The earliest cycle among routes that do not collide: each agent, and the constraint that bans its move.
pub fn first(routes: &[RouteRef<'_>]) -> Option<Vec<(AgentId, Constraint<'static>)>> {
    let rule = &routes.first()?.mdd.task.rule;
    let (mut moving, mut moves, mut cycle) = (routes.to_vec(), Vec::new(), Vec::new());
    for step in Step(1).onward() {
        moving.retain(|route| route.length() >= step);
        if moving.len() < 3 {
            break;
        }
        moves.clear();
        moves.extend(
            moving
                .iter()
                .map(|route| (route.action(step), route.agent()))
                .filter(|(action, _)| !action.is_wait()),
        );
        moves.sort_unstable();
        for &first in &moves {
            cycle.clear();
            cycle.push(first);
            let onward = |at| {
                let next = moves[moves.binary_search_by_key(&at, |(action, _)| action.from).ok()?];
                cycle.push(next);
                // Each cycle need only be found from its least move.
                (next > first).then_some(next.0.to)
            };
            if rule.closes_cycle(first.0, moves.len(), onward) {
                return Some(
                    cycle
                        .into_iter()
                        .map(|(action, agent)| (agent, Constraint::moving(action, step)))
                        .collect(),
                );
            }
        }
    }
    None
}
