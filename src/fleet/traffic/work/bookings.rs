//! When robots are expected at each station, and so how long another would queue there.

use rustc_hash::FxHashMap;

use crate::fleet::traffic::floor::Floor;
use crate::fleet::traffic::plan::{RobotId, work_seconds};
use crate::fleet::traffic::site::Roads;
use crate::model::{Stop, VertexId};

/// An arrival is uncertain by this share of the time until then.
const UNCERTAINTY: f32 = 0.8;

/// A second in a queue costs this many of travel, since the queue is in the way of others.
const PRICE_OF_QUEUING: f32 = 1.25;

/// The seconds from the end of one robot's work until the next can begin.
const HANDOVER: f32 = 8.0;

/// In a dead end that takes this many more for each move from its mouth.
const HANDOVER_PER_MOVE: f32 = 2.0;

#[derive(Clone, Copy)]
struct Booking {
    /// The seconds from now until the robot arrives, and for how long it keeps others out.
    arrival: f32,
    seconds: f32,
}

/// A dead end counts as one station, since one robot at a time can work in it.
#[derive(Default)]
pub struct Bookings(FxHashMap<VertexId, Vec<Booking>>);

impl Bookings {
    /// Books the stops that a robot has been sent to, and the first `stops` of its agenda.
    pub fn add_robot(&mut self, floor: &mut Floor, id: RobotId, stops: usize) {
        let arrivals = floor.arrivals(id);
        for (stop, arrival) in floor.robot(id).agenda.iter().zip(arrivals).take(stops) {
            self.add(&floor.roads, stop, arrival);
        }
        let route = &floor.schedule.routes[id];
        let underway = route.hops_from(route.next()).take(floor.robot(id).underway.len());
        for hop in underway.filter(|hop| hop.calls) {
            let work = hop.timing.run - hop.timing.arrival;
            let booking = Booking {
                arrival: (hop.end() - floor.now()) as f32 - work,
                seconds: work + handover(&floor.roads, hop.to),
            };
            self.0.entry(floor.roads.station_of(hop.to)).or_default().push(booking);
        }
    }

    /// A stop with a choice of places is booked at its first, for a share of its time.
    pub fn add(&mut self, roads: &Roads, stop: &Stop, arrival: f32) {
        let seconds = (work_seconds(stop) + handover(roads, stop.place[0])) / stop.place.len() as f32;
        self.0.entry(roads.station_of(stop.place[0])).or_default().push(Booking { arrival, seconds });
    }

    /// Gives the seconds that a robot which arrives then is likely to lose at a stop, or to make others lose.
    pub fn queue(&self, roads: &Roads, stop: &Stop, arrival: f32) -> f32 {
        let overlap = |other: &Booking| {
            // The further off two visits are, the less sure it is that they miss each other.
            let spread = other.seconds + UNCERTAINTY * arrival.max(other.arrival);
            other.seconds * (1.0 - (other.arrival - arrival).abs() / spread).max(0.0)
        };
        PRICE_OF_QUEUING
            * self.0.get(&roads.station_of(stop.place[0])).into_iter().flatten().map(overlap).sum::<f32>()
    }
}

/// Gives about the seconds from the end of one robot's work at a place until the next can begin.
fn handover(roads: &Roads, place: VertexId) -> f32 {
    HANDOVER + HANDOVER_PER_MOVE * roads.depth(place).min(32) as f32
}
