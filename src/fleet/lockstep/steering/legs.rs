//! The stops that a robot makes for within the window.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::budget::Budget;
use crate::fleet::lockstep::floor::{Floor, Pose};
use crate::fleet::lockstep::window::WindowLeg;
use crate::guidance::STEP;
use crate::model::{AgentId, AnyOf};

/// The legs to a robot's next stop, and to the one after if that can matter within `steps`. There are none if the first
/// one's table is not ready, or if its stop is out of reach.
pub fn of_task(
    floor: &mut Floor<'_>,
    id: AgentId,
    steps: usize,
    is_stalled: bool,
    budget: &Budget,
) -> SmallVec<[WindowLeg; 2]> {
    let mut legs = SmallVec::new();
    let (Pose { state, kind, .. }, loaded) = (floor.poses[id], floor.fleet.robots[id].loaded);
    let Some(key) = floor.fleet.robots[id].task.filter(|_| floor.is_busy(id)) else { return legs };
    let (index, stop) = (floor.fleet.tasks.open[&key].released, floor.fleet.stops(id)[0].clone());
    let Some(mut leg) = to(floor, id, loaded, &stop.place, budget) else { return legs };
    // Its table may be from before a closure.
    if is_stalled || leg.guide.from(state).is_none() {
        let guide_key = floor.guide_key(kind, loaded, &stop.place);
        match floor.guides.exact(&guide_key, floor.roads, budget) {
            Some(guide) => leg.guide = guide,
            None if leg.guide.from(state).is_none() => return legs,
            None => {}
        }
    }
    let Some(cost) = leg.guide.from(state) else {
        if index == 0 && floor.fleet.tasks.open[&key].given.robot.is_none() {
            floor.fleet.give_back(id);
        } else {
            floor.fleet.set_out_of_reach(key, Some(index));
        }
        return legs;
    };
    floor.fleet.set_out_of_reach(key, None);
    legs.push(WindowLeg { dwell: stop.dwell.0, ..leg });
    if let Some(next) =
        floor.fleet.stops(id).get(1).filter(|_| cost < 4 * steps as u32 * u32::from(STEP)).cloned()
    {
        let leg = to(floor, id, stop.loaded_after.unwrap_or(loaded), &next.place, budget);
        legs.extend(leg.map(|leg| WindowLeg { dwell: next.dwell.0, ..leg }));
    }
    legs
}

/// The leg to a place, with no dwell there.
pub fn to(
    floor: &mut Floor<'_>,
    id: AgentId,
    loaded: bool,
    place: &AnyOf,
    budget: &Budget,
) -> Option<WindowLeg> {
    let kind = floor.poses[id].kind;
    let key = floor.guide_key(kind, loaded, place);
    let open = Arc::clone(&floor.roads.kinds[kind].costs[usize::from(loaded)]);
    Some(WindowLeg { guide: floor.guides.get(&key, floor.roads, budget)?, dwell: 0, open })
}
