//! How long a move takes one kind of robot.
//!
//! A robot with mass is timed as if it changed its speed at once, and paid for that separately. Braking from speed `v`
//! at the rate `a` loses `v / 2a` seconds, and so does speeding up again. A robot also needs each move released that
//! long before it gets there, or it begins to brake. So one number, `brake`, covers both, and all times are sums and
//! maxima of others. A robot with no motion makes a step in a second, and has no brake.

use crate::model::{Body, Map, Stance, VertexId, departure, normal_heading};

/// A robot drives through a bend of up to this many degrees without halting.
const GENTLE_BEND: f64 = 10.0;

/// The seconds that a move takes if the map gives it no length, as between floors.
const UNMEASURED_MOVE: f64 = 1.0;

#[derive(Clone, Copy)]
pub struct TimedMove {
    /// The seconds of turning and driving, at full speed.
    pub run: f32,
    /// The seconds that braking from this move's speed loses.
    pub brake: f32,
    /// Whether the robot must come to rest before it.
    pub halts: bool,
    /// Its heading is the way that the robot drives, even if that is backwards, since both ways allow the same moves.
    pub arrival: Stance,
    pub admits_empty: bool,
    pub admits_loaded: bool,
}

/// Gives `None` if the robot may not make the move.
pub fn time_move(map: &Map, body: &Body, stance: Stance, ends: [VertexId; 2]) -> Option<TimedMove> {
    let made = departure(map, body, stance, ends)?;
    let courses = made.arrival.heading.and_then(|_| map.courses(ends));
    let heading = courses.map(|[_, arrival]| arrival).or(made.arrival.heading);
    let stepwise = TimedMove {
        run: (made.waits.0 + 1) as f32,
        brake: 0.0,
        halts: false,
        arrival: Stance { heading, ..made.arrival },
        admits_empty: made.empty,
        admits_loaded: made.loaded,
    };
    let Some(motion) = body.motion else { return Some(stepwise) };
    let speed = map
        .speed_limit(ends, &body.vehicle_type)
        .map_or(motion.max_speed, |limit| limit.min(motion.max_speed));
    let bend =
        stance.heading.zip(courses).map(|(heading, [course, _])| normal_heading(course - heading).abs());
    let halts = bend.is_none_or(|bend| bend > GENTLE_BEND);
    let turning = if halts && motion.turn_speed > 0.0 { made.turn.abs() / motion.turn_speed } else { 0.0 };
    let driving = map.length(ends).map_or(UNMEASURED_MOVE, |metres| metres / speed);
    let brake = if motion.acceleration > 0.0 { speed / motion.acceleration / 2.0 } else { 0.0 };
    Some(TimedMove { run: (turning + driving) as f32, brake: brake as f32, halts, ..stepwise })
}
