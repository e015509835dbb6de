//! The stops that a robot makes for within the window.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::budget::Budget;
use crate::fleet::lockstep::floor::{Floor, Robot};
use crate::fleet::lockstep::window::WindowLeg;
use crate::guidance::STEP;
use crate::model::{AgentId, AnyOf};

/// Its next stop, and the one after if that can matter within `steps`. None if its table is not ready, or if it is cut
/// off, which the caller is told.
pub fn of_task(
    floor: &mut Floor,
    id: AgentId,
    steps: usize,
    is_stalled: bool,
    budget: &Budget,
) -> SmallVec<[WindowLeg; 2]> {
    let mut legs = SmallVec::new();
    let Robot { task: Some(key), loaded, state, kind, .. } = floor.robots[id] else { return legs };
    let Some((index, stop)) = floor
        .task(id)
        .filter(|task| !task.is_cut_off)
        .map(|task| (task.released, task.given.stops[task.released].clone()))
    else {
        return legs;
    };
    let Some(mut leg) = to(floor, id, loaded, &stop.place, budget) else { return legs };
    // Its table may be from before a closure.
    if is_stalled || leg.guide.from(state).is_none() {
        let guide_key = floor.guide_key(kind, loaded, &stop.place);
        match floor.guides.exact(&guide_key, &floor.roads, budget) {
            Some(guide) => leg.guide = guide,
            None if leg.guide.from(state).is_none() => return legs,
            None => {}
        }
    }
    let Some(cost) = leg.guide.from(state) else {
        if index == 0 && floor.backlog.open[&key].given.robot.is_none() {
            floor.robots[id].task = None;
            floor.backlog.give_back(key);
        } else {
            floor.block(key, index);
        }
        return legs;
    };
    floor.backlog.tell_assigned(key);
    legs.push(WindowLeg { dwell: stop.dwell.0, ..leg });
    if let Some(next) = floor.stops(id).get(1).filter(|_| cost < 4 * steps as u32 * u32::from(STEP)).cloned()
    {
        let leg = to(floor, id, stop.loaded_after.unwrap_or(loaded), &next.place, budget);
        legs.extend(leg.map(|leg| WindowLeg { dwell: next.dwell.0, ..leg }));
    }
    legs
}

/// With no dwell.
pub fn to(floor: &mut Floor, id: AgentId, loaded: bool, place: &AnyOf, budget: &Budget) -> Option<WindowLeg> {
    let kind = floor.robots[id].kind;
    let key = floor.guide_key(kind, loaded, place);
    let open = Arc::clone(&floor.roads.kinds[kind].costs[usize::from(loaded)]);
    Some(WindowLeg { guide: floor.guides.get(&key, &floor.roads, budget)?, dwell: 0, open })
}
