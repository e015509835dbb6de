//! Whether a robot with a turn rate has the time, and the permission, for its turns.

use crate::model::{Agent, Map, ROUNDING, Rotation, VertexId};

pub enum TurnFault {
    Forbidden { degrees: f64 },
    TooSoon { degrees: f64, waited: u32 },
}

/// Gives `report` each fault, with the step of the move that needs the turn.
pub fn find_faults(map: &Map, agent: &Agent, path: &[VertexId], mut report: impl FnMut(usize, TurnFault)) {
    let body = &agent.body;
    let full = if body.reverses { 180.0 } else { 360.0 };
    let (mut heading, mut waited, mut after) = (agent.heading, 0, Rotation::BOTH);
    for step in 1..path.len() {
        let ends = [path[step - 1], path[step]];
        if ends[0] == ends[1] {
            waited += 1;
            continue;
        }
        let rule = map.restrictions().rule(&body.vehicle_type, ends);
        let courses = ends.iter().all(|&end| map.has(end)).then(|| map.courses(ends)).flatten();
        if let Some((heading, [departure, _])) = heading.zip(courses) {
            let left = (departure - heading).rem_euclid(full);
            let ways = [
                (left, after.counter_clockwise && rule.rotation_before.counter_clockwise),
                (full - left, after.clockwise && rule.rotation_before.clockwise),
            ];
            let open =
                ways.into_iter().filter(|&(degrees, allowed)| allowed || degrees <= Rotation::STRAIGHT);
            match open.map(|(degrees, _)| degrees).reduce(f64::min) {
                None => report(step, TurnFault::Forbidden { degrees: left.min(full - left) }),
                Some(degrees) if degrees / body.turn_rate > f64::from(waited) + 0.5 + ROUNDING => {
                    report(step, TurnFault::TooSoon { degrees, waited });
                }
                Some(_) => {}
            }
        }
        (heading, waited, after) = (courses.map(|[_, arrival]| arrival).or(heading), 0, rule.rotation_after);
    }
}
