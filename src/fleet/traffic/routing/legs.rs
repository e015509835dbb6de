//! The stops that a robot's route is planned toward.

use crate::budget::{Budget, Limit};
use crate::fleet::traffic::floor::Floor;
use crate::fleet::traffic::plan::{Leg, RobotId};
use crate::fleet::traffic::site::Way;

/// A search takes in at most so many of a robot's stops.
const MOST_LEGS: usize = 8;

pub struct Itinerary {
    pub legs: Vec<Leg>,
    /// Whether the robot has nothing that it can do after those.
    pub parks: bool,
}

impl Itinerary {
    pub const IDLE: Self = Self { legs: Vec::new(), parks: true };

    /// Takes the stops that are within reach of the horizon, and notes whether the robot is cut off from the first.
    /// Fails if there is no time or memory to find the way to that.
    pub fn of(floor: &mut Floor, id: RobotId, horizon: f32, budget: &Budget) -> Result<Self, Limit> {
        let stops = Vec::from_iter(floor.open_stops(id).take(MOST_LEGS + 1).cloned());
        let (robot, frontier) = (floor.robot(id), floor.schedule.routes[id].frontier());
        let (kind, is_stuck, start, mut loaded) =
            (robot.kind(), robot.stuck_since.is_some(), frontier.state, frontier.loaded);
        let (mut legs, mut seconds) = (Vec::<Leg>::new(), 0.0);
        floor.robot_mut(id).is_cut_off = false;
        for stop in stops {
            if seconds > 2.0 * horizon || legs.len() == MOST_LEGS {
                return Ok(Self { legs, parks: false });
            }
            let (Floor { roads, guides, .. }, way) = (&mut *floor, Way { kind, loaded, stop: &stop });
            let mut find = |must_be_sound: bool| {
                let guide = if must_be_sound {
                    guides.sound(roads, way, budget)
                } else {
                    guides.get(roads, way, budget)
                }?;
                let network = &roads.networks[kind];
                let to_go = match legs.last() {
                    None => guide.seconds(network, start),
                    Some(last) => guide.least_seconds(network, last.guide.states_after(network)),
                };
                Ok(to_go.map(|to_go| (guide, to_go)))
            };
            // A guide from before the roads changed may be why no way is known, or why no route was found.
            let found = match find(is_stuck) {
                Ok(None) => find(true),
                found => found,
            };
            match found {
                Err(limit) if legs.is_empty() => return Err(limit),
                Err(_) => return Ok(Self { legs, parks: false }),
                Ok(None) => {
                    floor.robot_mut(id).is_cut_off = legs.is_empty();
                    break;
                }
                Ok(Some((guide, to_go))) => {
                    (seconds, loaded) = (seconds + to_go, stop.loaded_after.unwrap_or(loaded));
                    legs.push(Leg { stop, guide });
                }
            }
        }
        Ok(Self { legs, parks: true })
    }
}
