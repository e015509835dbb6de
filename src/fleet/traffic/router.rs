//! Plans routes, one robot at a time: first those that need one, and then all others again, as time allows.
//!
//! Each new route is the best that its robot can have among the others as they are now expected. So routes and the
//! order of passing keep changing up to the moment of release.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::floor::Floor;
use super::plan::{Leg, OPEN, Request, RobotId, RouteSearch, Slotted};
use super::site::Way;
use crate::budget::{Budget, Limit};
use crate::model::VertexId;

/// A route covers this many seconds of unhindered driving.
const HORIZON: f32 = 18.0;

/// An idle robot's time counts for this share of a busy one's.
const IDLE_WEIGHT: f32 = 0.5;

/// A robot that has come no nearer to its stop for this many seconds counts double.
const STALL_TO_DOUBLE: f32 = 60.0;

/// A parked robot is expected to make way in this many seconds.
const PARKED_LINGER: f32 = 3.0;

/// A robot whose route ends at the horizon is expected to have left in this many.
const HORIZON_LINGER: f32 = 1.5;

/// A search takes in at most so many of a robot's stops.
const MOST_LEGS: usize = 8;

/// In one answer a robot is planned at most so often, however often others come up behind it.
const MOST_PLANS: u8 = 3;

/// Where work is counted, the routes that are needed may take this many times the limit.
const URGENT_WORK: u64 = 3;

/// A route in which the robot waits for less than this many seconds is planned again only after so many.
const NEGLIGIBLE_WAIT: f64 = 0.1;
const REPLANNING_PERIOD: f64 = 2.0;

#[derive(Default)]
pub struct Router {
    search: RouteSearch,
    /// The places of the robots' next stops.
    wanted: FxHashSet<VertexId>,
}

impl Router {
    /// Gives the work done so far: a measure of time that repeats exactly.
    pub fn work(&self, floor: &Floor) -> u64 {
        self.search.work + floor.schedule.work
    }

    /// Ends when the budget does, or after `most_work`, or when every robot has been planned.
    pub fn plan(&mut self, floor: &mut Floor, most_work: u64, budget: &Budget) {
        let mut order = floor.ids();
        order.retain(|&id| floor.is_settled(id) && !floor.robot(id).is_silent);
        self.wanted.clear();
        for &id in &order {
            self.wanted.extend(floor.robot(id).agenda.iter().take(2).filter_map(|stop| stop.place.only()));
            weigh(floor, id);
        }
        floor.schedule.retime();
        order.sort_by(|&a, &b| floor.robot(a).planned.total_cmp(&floor.robot(b).planned));
        // A robot for which no route was found waits its turn, since such a search takes longest.
        let is_urgent = |&id: &RobotId| needs_route(floor, id) && floor.robot(id).stuck_since.is_none();
        let (urgent, mut others): (Vec<_>, Vec<_>) = order.into_iter().partition(is_urgent);
        others.retain(|&id| may_gain(floor, id));
        let (mut urgent, mut others) = (VecDeque::from(urgent), others.into_iter());
        let (mut plans, first_work) = (vec![0; floor.schedule.routes.len()], self.work(floor));
        loop {
            let spent = self.work(floor) - first_work;
            let next = match urgent.pop_front() {
                Some(id) => Some(id).filter(|_| spent < most_work.saturating_mul(URGENT_WORK)),
                None => others.next().filter(|_| spent < most_work),
            };
            // One robot is planned however little time there is, so that all are in the end.
            let Some(id) = next.filter(|_| spent == 0 || budget.poll().is_ok()) else { break };
            plans[id.index()] += 1;
            self.plan_one(floor, id, budget);
            // A robot that has parked where this one is to come must make way before this one sets out.
            let route = &floor.schedule.routes[id];
            let awaited = (route.firm..route.end()).flat_map(|number| floor.schedule.awaited((id, number)));
            for other in awaited.filter(|visit| visit.exit == OPEN).map(|visit| visit.robot) {
                if floor.robot(other).parks && plans[other.index()] < MOST_PLANS && !urgent.contains(&other) {
                    urgent.push_front(other);
                }
            }
        }
        debug_assert!(floor.schedule.is_in_order());
    }

    fn plan_one(&mut self, floor: &mut Floor, id: RobotId, budget: &Budget) {
        if floor.robot(id).is_silent || !floor.is_settled(id) {
            return;
        }
        // Until the way to its stop is known, a robot keeps the route that it has, or only makes way.
        let (legs, parks, is_known) = match legs(floor, id, budget) {
            Ok((legs, parks)) => (legs, parks, true),
            Err(_) if floor.schedule.routes[id].end() > floor.schedule.routes[id].firm => return,
            Err(_) => (Vec::new(), true, false),
        };
        let first = floor.schedule.routes[id].firm;
        let old = floor.schedule.cut(id, first);
        let mut is_planned = false;
        for is_strict in [false, true] {
            let is_wanted = &|berth| self.wanted.contains(&berth);
            let network = floor.network(id);
            let request = Request {
                robot: id,
                roads: &floor.roads,
                network,
                legs: &legs,
                parks,
                is_wanted,
                horizon: HORIZON,
                is_strict,
            };
            let Some(hops) = self.search.run(&floor.schedule, &request) else { continue };
            if is_same(&hops, &old) {
                floor.schedule.insert(id, old.clone());
                is_planned = true;
                break;
            }
            floor.schedule.insert(id, hops);
            if !floor.schedule.has_cycle(id, first) {
                floor.schedule.time_from(id, first);
                is_planned = true;
                break;
            }
            floor.schedule.cut(id, first);
        }
        if !is_planned {
            floor.schedule.insert(id, old);
        }
        let (now, route) = (floor.now(), &floor.schedule.routes[id]);
        let calls = route.hops_from(first).filter(|hop| hop.calls).count();
        let robot = floor.robot_mut(id);
        robot.planned = now;
        robot.needs_plan = !is_planned || !is_known;
        robot.stuck_since = if is_planned { None } else { robot.stuck_since.or(Some(now)) };
        robot.parks = if is_planned { parks && calls == legs.len() } else { robot.parks };
    }
}

/// Sets what a robot's time counts for, and how long it is expected to stay where its route ends.
fn weigh(floor: &mut Floor, id: RobotId) {
    let (now, robot) = (floor.now(), floor.robot(id));
    let is_idle = robot.agenda.is_empty() || robot.is_cut_off;
    let stalled = (now - robot.stalled_since) as f32;
    let weight = if is_idle { IDLE_WEIGHT } else { robot.weight * (1.0 + stalled / STALL_TO_DOUBLE) };
    let stuck = robot.stuck_since.map_or(0.0, |since| (now - since) as f32);
    let linger = stuck + if robot.parks { PARKED_LINGER } else { HORIZON_LINGER };
    let route = &mut floor.schedule.routes[id];
    (route.weight, route.linger) = (weight, linger);
}

fn needs_route(floor: &Floor, id: RobotId) -> bool {
    let (robot, route) = (floor.robot(id), &floor.schedule.routes[id]);
    let is_in_the_way =
        || floor.schedule.visits(route.last().to).last().is_some_and(|visit| visit.robot != id);
    let is_short = || {
        route.hops_from(route.released).map(|hop| hop.timing.run.min(hop.timing.arrival)).sum::<f32>()
            < HORIZON / 2.0
    };
    robot.needs_plan || if robot.parks { is_in_the_way() } else { is_short() }
}

/// Returns true if a robot's route is worth planning again.
fn may_gain(floor: &Floor, id: RobotId) -> bool {
    let (robot, route) = (floor.robot(id), &floor.schedule.routes[id]);
    let waits =
        || route.hops_from(route.firm).map(|hop| hop.claim - hop.ready).sum::<f64>() > NEGLIGIBLE_WAIT;
    let is_old = floor.now() >= robot.planned + REPLANNING_PERIOD;
    match robot.stuck_since {
        Some(since) => is_old || floor.now() < since + REPLANNING_PERIOD,
        None => route.end() > route.firm && (is_old || waits()),
    }
}

/// Gives the ways to those of a robot's stops that are within reach of the horizon, and whether it then has no more.
fn legs(floor: &mut Floor, id: RobotId, budget: &Budget) -> Result<(Vec<Leg>, bool), Limit> {
    let stops = Vec::from_iter(floor.open_stops(id).take(MOST_LEGS + 1).cloned());
    let (kind, frontier) = (floor.robot(id).kind(), floor.schedule.routes[id].frontier());
    let (start, mut loaded) = (frontier.state, frontier.loaded);
    let (mut legs, mut seconds) = (Vec::<Leg>::new(), 0.0);
    let is_stuck = floor.robot(id).stuck_since.is_some();
    floor.robot_mut(id).is_cut_off = false;
    for stop in stops {
        if seconds > 2.0 * HORIZON || legs.len() == MOST_LEGS {
            return Ok((legs, false));
        }
        let Floor { roads, guides, .. } = floor;
        let way = Way { kind, loaded, stop: &stop };
        let mut found = |is_exact: bool| {
            let guide =
                if is_exact { guides.sound(roads, way, budget) } else { guides.get(roads, way, budget) }?;
            let network = &roads.networks[kind];
            let to_go = match legs.last() {
                None => guide.seconds(network, start),
                Some(last) => guide.least_seconds(network, last.guide.states_after(network)),
            };
            Ok(to_go.map(|to_go| (guide, to_go)))
        };
        // A guide from before a closure may be why no route was found.
        let is_doubtful = legs.is_empty() && is_stuck;
        let found =
            match found(is_doubtful).and_then(|first| first.map_or_else(|| found(true), |it| Ok(Some(it)))) {
                Err(limit) if legs.is_empty() => return Err(limit),
                Err(_) => return Ok((legs, false)),
                Ok(found) => found,
            };
        let Some((guide, to_go)) = found else {
            floor.robot_mut(id).is_cut_off = legs.is_empty();
            break;
        };
        (seconds, loaded) = (seconds + to_go, stop.loaded_after.unwrap_or(loaded));
        legs.push(Leg { stop, guide });
    }
    Ok((legs, true))
}

fn is_same(new: &[Slotted], old: &[Slotted]) -> bool {
    let parts = |it: &Slotted| (it.hop.link, it.hop.calls, it.slots.clone());
    new.iter().map(parts).eq(old.iter().map(parts))
}
