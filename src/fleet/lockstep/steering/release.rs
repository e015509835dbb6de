//! Releases the next step of every robot, once it has passed the plan checker.

use super::script::Script;
use crate::fleet::events::FleetError;
use crate::fleet::lockstep::floor::Floor;
use crate::fleet::lockstep::window::Window;
use crate::model::{Plan, collisions};

/// The step comes from the script if there is one, and otherwise from the window.
pub fn release_step(
    floor: &mut Floor<'_>,
    window: &mut Window,
    script: &mut Option<Script>,
) -> Result<(), FleetError> {
    let next = |script: &Option<Script>, window: &Window, id| match script {
        Some(script) => script.next_state(id),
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
        Some(_) => mover.path.fill(states[id.index()]),
        None => mover.path.copy_within(1.., 0),
    });
    if let Some(script) = script {
        script.advance();
    }
    window.movers.ids().for_each(|id| floor.release(id, states[id.index()]));
    Ok(())
}
