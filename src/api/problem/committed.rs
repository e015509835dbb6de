//! An agent's committed moves, checked against the map and its body.

use crate::api::{location, proto};
use crate::model::{Agent, Body, Exit, Map, Stance, Step, VertexId};

/// The vertices of the moves, or the index of the first bad one and its fault.
pub fn decode(map: &Map, agent: &Agent, given: &[proto::Location]) -> Result<Vec<VertexId>, (usize, String)> {
    let body = agent.body.without_motion();
    let mut pose =
        CommittedPose { at: agent.start, stance: Stance::at_start(agent.heading), waited: Step(0) };
    let step = |(index, given)| {
        let made = location::decode(map, Some(given)).and_then(|to| pose.step(map, &body, to).map(|()| to));
        made.map_err(|fault| (index, fault))
    };
    given.iter().enumerate().map(step).collect()
}

/// Where the moves so far have left the robot.
#[derive(Clone, Copy)]
struct CommittedPose {
    at: VertexId,
    stance: Stance,
    /// The waits since its last move.
    waited: Step,
}

impl CommittedPose {
    fn step(&mut self, map: &Map, body: &Body, to: VertexId) -> Result<(), String> {
        let (Self { at: from, stance, waited }, name) = (*self, |vertex| map.describe(vertex));
        if from == to {
            if !map.may_wait(to) {
                return Err(format!("waits at {}, where no robot may wait", name(to)));
            }
            self.waited += 1;
            return Ok(());
        }
        if !map.graph().has_edge(from, to) {
            return Err(format!("{} is not one move from {}", name(to), name(from)));
        }
        // A move that is closed to the robot makes the problem infeasible, and not the request invalid.
        let exit = Exit::new(map, body, [from, to]);
        let departure = exit.turning(body, stance, exit.rotation(stance));
        let departure =
            departure.ok_or_else(|| format!("needs a turn at {}, which the site forbids", name(from)))?;
        if waited < departure.waits {
            return Err(format!(
                "skips a turn of {:.0} degrees at {}: the robot must wait there for {} steps, not {waited}",
                departure.turn.abs(),
                name(from),
                departure.waits
            ));
        }
        *self = Self { at: to, stance: departure.arrival, waited: Step(0) };
        Ok(())
    }
}
