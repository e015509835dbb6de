//! Releases the steps that are safe.
//!
//! In lockstep that is the window's first. At their own pace, robots may make what is released at any time. So a move
//! is released only if it conflicts with nothing that another robot holds, or is to do before it.

use super::script::Script;
use crate::fleet::events::FleetError;
use crate::fleet::lockstep::floor::Floor;
use crate::fleet::lockstep::window::{Mover, Window};
use crate::model::{Action, AgentId, Plan, StateId, collisions};

/// One step keeps a robot going. More are released only where no other robot is to come within this many steps.
const MARGIN: usize = 8;

/// One step for every robot. It has passed the plan checker.
pub fn in_lockstep(
    floor: &mut Floor<'_>,
    window: &mut Window,
    script: &mut Option<Script>,
) -> Result<(), FleetError> {
    let next = |script: &Option<Script>, window: &Window, id| match script {
        Some(script) => script.rest(id).iter().take(2).next_back().copied().unwrap_or_default(),
        None => window.movers[id].path[1],
    };
    // A path may have been planned for a load that the robot does not have after all.
    if !floor.fleet.robots.ids().all(|id| floor.is_open(id, next(script, window, id))) {
        *script = None;
        window.halt(0);
    }
    let states = Vec::from_iter(floor.fleet.robots.ids().map(|id| next(script, window, id)));
    let paths = floor
        .fleet
        .robots
        .entries()
        .map(|(id, robot)| vec![robot.end(), floor.graph(id).vertex(states[id.index()])]);
    if let Some(collision) =
        collisions(&floor.fleet.site, &Plan { paths: paths.collect() }).into_iter().next()
    {
        return Err(FleetError::Fault(collision.description));
    }
    window.edit_all(|id, mover| match script {
        Some(script) => {
            script.released[id] += 1;
            mover.path.fill(states[id.index()]);
        }
        None => mover.path.copy_within(1.., 0),
    });
    window.movers.ids().for_each(|id| floor.release(id, states[id.index()]));
    Ok(())
}

pub fn at_own_pace(floor: &mut Floor<'_>, window: &mut Window, script: &mut Option<Script>, most: usize) {
    for id in floor.fleet.robots.ids() {
        while floor.fleet.robots[id].outstanding() < most && !floor.is_fixed(id) {
            let mover = &window.movers[id];
            let planned = script.as_ref().map_or(&mover.path[mover.pinned..], |script| script.rest(id));
            let Some([first, last]) = next_run(floor, id, planned) else { break };
            let is_safe = (first..=last).all(|ahead| {
                let [from, to] = [ahead - 1, ahead].map(|ahead| mover.graph.vertex(planned[ahead]));
                let action = Action { from, to };
                let margin = if floor.fleet.robots[id].outstanding() > 0 { MARGIN } else { 0 };
                let until = if script.is_some() {
                    window.steps
                } else {
                    window.steps.min(mover.pinned + ahead + margin)
                };
                action.is_wait()
                    || ((1..=until).all(|step| window.is_clear(id, action, step))
                        && script.as_ref().is_none_or(|script| !script.must_wait(floor, id, action, ahead)))
            });
            let run = planned[first..=last].to_vec();
            if !is_safe || !floor.is_open(id, run[0]) {
                break;
            }
            let mut reached = mover.pinned + last;
            let mut made = 0;
            while let Some(&state) = run.get(made).filter(|&&state| floor.is_open(id, state)) {
                floor.release(id, state);
                made += 1;
            }
            if let Some(script) = script {
                script.released[id] += first + made - 1;
                reached = window.steps;
            }
            let is_cut_short = made < run.len();
            window.edit(id, |mover| {
                mover.path[..=reached].fill(floor.poses[id].state);
                follow(mover, floor, id);
            });
            if is_cut_short {
                // A stop on the way has changed its load, and the rest of its path is closed to that.
                *script = None;
                window.halt(0);
                break;
            }
        }
    }
}

/// The first and last of the planned steps to release together: the next that is no idle wait, and those that take the
/// robot on to where it may wait.
fn next_run(floor: &Floor<'_>, id: AgentId, planned: &[StateId]) -> Option<[usize; 2]> {
    let graph = floor.graph(id);
    let is_work = floor.is_at_stop(id) && floor.is_busy(id);
    let first = (1..planned.len()).find(|&ahead| is_work || planned[ahead] != planned[ahead - 1])?;
    Some([first, (first..planned.len()).find(|&ahead| graph.may_wait(graph.vertex(planned[ahead])))?])
}

/// Brings a robot's place in the window up to date with what it has been released, and has made.
pub fn follow(mover: &mut Mover, floor: &Floor<'_>, id: AgentId) {
    let robot = &floor.fleet.robots[id];
    let outstanding = if floor.lockstep { 0 } else { robot.outstanding() };
    let steps = mover.path.len() - 1;
    mover.pinned = if floor.is_fixed(id) { steps } else { outstanding.min(steps) };
    mover.trail.clear();
    mover.trail.extend(robot.way.iter().take(outstanding));
    mover.dwelt = floor.poses[id].dwelt;
}
