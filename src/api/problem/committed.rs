//! An agent's committed moves, checked against the map and its body.

use crate::api::{location, proto};
use crate::model::{Agent, Map, Rotation, Step, VertexId};

/// The vertices of the moves, or the index of the first bad one and its fault.
pub fn decode(map: &Map, agent: &Agent, given: &[proto::Location]) -> Result<Vec<VertexId>, (usize, String)> {
    let mut pose =
        CommittedPose { at: agent.start, heading: agent.heading, waited: Step(0), rotation: Rotation::BOTH };
    let step = |(index, given)| {
        let made = location::decode(map, Some(given)).and_then(|to| pose.step(map, agent, to).map(|()| to));
        made.map_err(|fault| (index, fault))
    };
    given.iter().enumerate().map(step).collect()
}

/// Where the moves so far have left the robot.
struct CommittedPose {
    at: VertexId,
    heading: Option<f64>,
    /// Since its last move.
    waited: Step,
    /// How its last move lets it turn.
    rotation: Rotation,
}

impl CommittedPose {
    fn step(&mut self, map: &Map, Agent { body, .. }: &Agent, to: VertexId) -> Result<(), String> {
        let (from, name) = (self.at, |vertex| map.describe(vertex));
        if from == to {
            self.waited += 1;
            let is_barred = map.restrictions().no_waiting.contains(&to);
            return if is_barred {
                Err(format!("waits at {}, where no robot may wait", name(to)))
            } else {
                Ok(())
            };
        }
        if !map.graph().has_edge(from, to) {
            return Err(format!("{} is not one move from {}", name(to), name(from)));
        }
        if body.turn_rate > 0.0 {
            let (rule, courses) =
                (map.restrictions().rule(&body.vehicle_type, [from, to]), map.courses([from, to]));
            if let (Some(heading), Some([course, _])) = (self.heading, courses) {
                let turn = body.turn(heading, course, self.rotation.and(rule.rotation_before));
                let turn =
                    turn.ok_or_else(|| format!("needs a turn at {}, which the site forbids", name(from)))?;
                let (needed, waited) = (body.waits(turn), self.waited);
                if waited < needed {
                    return Err(format!(
                        "skips a turn of {:.0} degrees at {}: the robot must wait there for {needed} steps, not {waited}",
                        turn.abs(),
                        name(from)
                    ));
                }
            }
            self.heading = courses.map(|[_, arrival]| arrival).or(self.heading);
            self.rotation = rule.rotation_after;
        }
        (self.at, self.waited) = (to, Step(0));
        Ok(())
    }
}
