//! A request's agents, checked.

use std::collections::HashMap;

use crate::api::limits::{self, MAX_DWELL};
use crate::api::{Error, location, proto};
use crate::model::{Agent, Map, Step, Stop, VertexId};

/// An agent's or a path's id, where an empty one stands for the position in the list.
pub fn id_or_position(id: &str, position: usize) -> String {
    if id.is_empty() { position.to_string() } else { id.to_owned() }
}

pub fn decode(map: &Map, given: &[proto::Agent]) -> Result<Vec<Agent>, Error> {
    let mut agents: Vec<Agent> = Vec::with_capacity(given.len());
    let (mut by_id, mut by_start) = (HashMap::new(), HashMap::new());
    for (index, agent) in given.iter().enumerate() {
        limits::check_id(format_args!("problem.agents[{index}].id"), &agent.id)?;
        let id = id_or_position(&agent.id, index);
        let refuse = |field: &str, fault: String| {
            let fault = format!("agent {id:?}: {field} {fault}");
            Error::invalid(format_args!("problem.agents[{index}].{field}"), fault)
        };
        if let Some(other) = by_id.insert(id.clone(), index) {
            return Err(refuse("id", format!("is repeated: agents[{other}] has it too")));
        }
        let start = location::decode(map, agent.start.as_ref()).map_err(|fault| refuse("start", fault))?;
        let goal = agent.goal.as_ref().map(|goal| location::decode(map, Some(goal)));
        let goal = goal.transpose().map_err(|fault| refuse("goal", fault))?;
        let stop = |(index, stop): (usize, &proto::Stop)| {
            let refuse = |field, fault| refuse(&format!("stops[{index}].{field}"), fault);
            let vertex =
                location::decode(map, stop.location.as_ref()).map_err(|fault| refuse("location", fault))?;
            if stop.dwell_steps > MAX_DWELL {
                return Err(refuse("dwell_steps", format!("is over the limit of {MAX_DWELL}")));
            }
            Ok(Stop::new(vertex, Step(stop.dwell_steps)))
        };
        let stops = agent.stops.iter().enumerate().map(stop).collect::<Result<_, _>>()?;
        let committed = committed(map, start, &agent.committed)
            .map_err(|(index, fault)| refuse(&format!("committed[{index}]"), fault))?;
        if let Some(other) = by_start.insert(start, index) {
            let fault = format!("{} is also the start of agent {:?}", map.describe(start), agents[other].id);
            return Err(refuse("start", fault));
        }
        agents.push(Agent {
            id,
            start,
            goal: goal.map(Into::into),
            stops,
            committed,
            fixed: agent.fixed,
            ..Agent::default()
        });
    }
    Ok(agents)
}

/// The vertices of committed moves, or the index of the first bad one and its fault.
fn committed(
    map: &Map,
    start: VertexId,
    given: &[proto::Location],
) -> Result<Vec<VertexId>, (usize, String)> {
    let mut at = start;
    let step = |(index, given)| {
        let to = location::decode(map, Some(given)).map_err(|fault| (index, fault))?;
        let from = std::mem::replace(&mut at, to);
        if from != to && !map.graph().has_edge(from, to) {
            return Err((index, format!("{} is not one move from {}", map.describe(to), map.describe(from))));
        }
        Ok(to)
    };
    given.iter().enumerate().map(step).collect()
}
