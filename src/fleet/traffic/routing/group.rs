//! Plans a few robots again together, and keeps the result only if the whole fleet gains by it.
//!
//! A robot that is planned alone takes the routes of the others as given. So it goes round one that could as well have
//! taken another aisle. Here it is planned first, and those in its best way are planned after it. This is large
//! neighbourhood search (Li et al., IJCAI 2021), judged by the schedule's times.

use fastrand::Rng;
use smallvec::SmallVec;

use super::legs::Itinerary;
use crate::fleet::traffic::floor::Floor;
use crate::fleet::traffic::plan::{RobotId, seconds_after, work_seconds};
use crate::fleet::traffic::site::COST_UNITS;

/// Two visits to a berth are taken to be in each other's way if they are less than this many seconds apart.
const NEAR_MISS: f64 = 1.0;

/// Gives the seconds that a robot's route loses against an unhindered one, tolls included.
pub fn regret(floor: &Floor, id: RobotId, Itinerary { legs, .. }: &Itinerary) -> f32 {
    let (route, network) = (&floor.schedule.routes[id], floor.network(id));
    let after = seconds_after(network, legs);
    let to_go = |leg: usize, state| {
        legs.get(leg).map_or(Some(0.0), |it| Some(it.guide.seconds(network, state)? + after[leg]))
    };
    let (mut leg, mut seconds) = (0, 0.0);
    for hop in route.hops_from(route.firm) {
        let Some(id) = hop.link else {
            leg += 1;
            continue;
        };
        let (link, known) = (&network.links[id], legs.get(leg).and_then(|leg| leg.guide.cost(id)));
        let toll = known.map_or(0.0, |cost| f32::from(cost) / COST_UNITS - link.run - link.halt());
        let work =
            legs.get(leg).filter(|_| hop.calls).map_or(0.0, |leg| work_seconds(&leg.stop) + 2.0 * link.brake);
        seconds += toll - work;
        leg += usize::from(hop.calls);
    }
    seconds += (route.last().end() - route.frontier().end().max(floor.now())).max(0.0) as f32;
    let ends = to_go(leg, route.last().state).zip(to_go(0, route.frontier().state));
    ends.map_or(f32::MAX / 8.0, |(last, first)| seconds + last - first)
}

/// Gives the robots that are planned to be on a best way of this one when it would come by, the first first.
pub fn in_the_way(
    floor: &Floor,
    id: RobotId,
    itinerary: &Itinerary,
    horizon: f32,
    rng: &mut Rng,
) -> SmallVec<[RobotId; 8]> {
    let (schedule, network) = (&floor.schedule, floor.network(id));
    let mut hop = schedule.routes[id].frontier().clone();
    let (mut found, mut driven) = (SmallVec::new(), 0.0);
    for leg in &itinerary.legs {
        while driven < horizon {
            let links = SmallVec::<[_; 4]>::from_iter(leg.guide.best_links(network, hop.state));
            let Some(link) = rng.choice(links) else { break };
            let ready = hop.end().max(floor.now());
            hop = hop.then(network, Some(link), leg.guide.is_at(network.end(link)).then_some(&leg.stop));
            hop.claim = ready + f64::from(hop.timing.halt);
            driven += hop.timing.halt + network.links[link].run;
            let leaves = hop.end() + f64::from(hop.timing.arrival);
            for &visit in &schedule.visits(hop.to)[schedule.first_free_slot(hop.to)..] {
                let comes = schedule.hop((visit.robot, visit.enter)).claim;
                let overlaps =
                    comes < leaves + NEAR_MISS && hop.claim < schedule.free_after(visit) + NEAR_MISS;
                if overlaps && visit.robot != id && !found.contains(&visit.robot) {
                    found.push(visit.robot);
                }
            }
        }
    }
    found
}
