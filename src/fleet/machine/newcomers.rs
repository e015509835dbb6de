//! Checks the robots that have joined since the last plan against all others.

use std::collections::{HashMap, HashSet};

use crate::fleet::events::FleetError;
use crate::fleet::robot::Robot;
use crate::fleet::state::FleetState;
use crate::model::{Action, ActionSet, AgentId, VertexId};

/// Fails if a robot that has joined could meet another, by where they are and what is released to them.
pub fn check_newcomers(state: &FleetState, lockstep: bool) -> Result<(), FleetError> {
    let FleetState { site, rule, robots, .. } = state;
    let invalid = |fault| Err(FleetError::Invalid { field: "agents", fault });
    // In lockstep the committed moves are made in time with each other, so only their ends can meet.
    let actions =
        |id: AgentId| robots[id].actions().skip(if lockstep { robots[id].outstanding() } else { 0 });
    let mut holders = HashMap::<VertexId, HashSet<AgentId>>::new();
    for id in robots.ids() {
        actions(id).for_each(|action| _ = holders.entry(action.from).or_default().insert(id));
    }
    let usual =
        robots.iter().find(|robot| robot.former_id.is_some()).or(robots.first()).map(Robot::outstanding);
    for (id, robot) in robots.entries().filter(|(_, robot)| robot.former_id.is_none()) {
        if let Some(usual) = usual.filter(|&usual| lockstep && usual != robot.outstanding()) {
            let (name, own) = (state.name(id), robot.outstanding());
            return invalid(format!(
                "agent {name:?} has {own} committed moves; in lockstep all have the same number, here {usual}"
            ));
        }
        for action in actions(id) {
            let mut near = Vec::new();
            for size in rule.sizes() {
                rule.rivals(action, [rule.size_of(id), size], |rivals| {
                    let (ActionSet::To(at)
                    | ActionSet::From(at)
                    | ActionSet::Touching(at)
                    | ActionSet::Only(Action { from: at, .. })) = rivals;
                    near.extend(holders.get(&at).into_iter().flatten());
                });
            }
            let meets = |&other: &AgentId| {
                let sizes = [id, other].map(|id| rule.size_of(id));
                other != id && actions(other).any(|theirs| rule.contested([action, theirs], sizes).is_some())
            };
            if let Some(other) = near.into_iter().filter(meets).min() {
                let (names, place) =
                    (site.names(&[other.min(id), other.max(id)]), site.map.describe(action.to));
                return invalid(format!(
                    "agents {names} could meet at {place}, by where they are and what is released to them"
                ));
            }
        }
    }
    Ok(())
}
