//! A request's agents, checked.

use std::collections::HashMap;
use std::time::Duration;

use super::body::{Bodies, BodyFault};
use super::committed;
use crate::api::limits::{self, MAX_CHOICES, MAX_DWELL, MAX_TOTAL_WEIGHT, MAX_WEIGHT, MAX_WORK_TIME};
use crate::api::{Error, location, proto};
use crate::model::{Agent, AnyOf, Map, Step, Stop};

/// An agent's or a path's id, where an empty one stands for the position in the list.
pub fn id_or_position(id: &str, position: usize) -> String {
    if id.is_empty() { position.to_string() } else { id.to_owned() }
}

pub fn decode(map: &Map, problem: &proto::Problem) -> Result<Vec<Agent>, Error> {
    let mut agents: Vec<Agent> = Vec::with_capacity(problem.agents.len());
    let (mut by_id, mut by_start) = (HashMap::new(), HashMap::new());
    let (mut bodies, shared_body) = (Bodies::new(map), problem.body.clone().unwrap_or_default());
    let (mut total_weight, mut choices) = (0, 0);
    for (index, given) in problem.agents.iter().enumerate() {
        limits::check_id(format_args!("problem.agents[{index}].id"), &given.id)?;
        let id = id_or_position(&given.id, index);
        let refuse = |field: &str, fault: String| {
            let fault = format!("agent {id:?}: {field} {fault}");
            Error::invalid(format_args!("problem.agents[{index}].{field}"), fault)
        };
        if let Some(other) = by_id.insert(id.clone(), index) {
            return Err(refuse("id", format!("is repeated: agents[{other}] has it too")));
        }
        let start = location::decode(map, given.start.as_ref()).map_err(|fault| refuse("start", fault))?;
        let goal = given.goal.as_ref().map(|goal| place(map, Some(goal), &mut choices));
        let goal = goal.transpose().map_err(|fault| refuse("goal", fault))?;
        let stop = |(index, given)| {
            stop(map, given, &mut choices)
                .map_err(|(field, fault)| refuse(&format!("stops[{index}].{field}"), fault))
        };
        let stops = given.stops.iter().enumerate().map(stop).collect::<Result<_, _>>()?;
        let body = bodies.decode(given.body.as_ref().unwrap_or(&shared_body));
        let body = body.map_err(|BodyFault { field, fault }| match given.body {
            Some(_) => refuse(field, fault),
            None => Error::invalid(format_args!("problem.{field}"), format!("agent {id:?}: {field} {fault}")),
        })?;
        let heading = heading(given.heading).map_err(|fault| refuse("heading", fault))?;
        let weight = weight(given.weight, &mut total_weight).map_err(|fault| refuse("weight", fault))?;
        let &proto::Agent { fixed, loaded, .. } = given;
        let mut agent = Agent {
            id: id.clone(),
            start,
            goal,
            stops,
            committed: Vec::new(),
            fixed,
            body,
            heading,
            weight,
            loaded,
            ..Agent::default()
        };
        agent.committed = committed::decode(map, &agent, &given.committed)
            .map_err(|(index, fault)| refuse(&format!("committed[{index}]"), fault))?;
        if let Some(other) = by_start.insert(start, index) {
            let fault = format!("{} is also the start of agent {:?}", map.describe(start), agents[other].id);
            return Err(refuse("start", fault));
        }
        agents.push(agent);
    }
    Ok(agents)
}

/// An error gives the name of the stop's field, and what is wrong with it.
pub fn stop(map: &Map, given: &proto::Stop, choices: &mut usize) -> Result<Stop, (&'static str, String)> {
    let place = place(map, given.location.as_ref(), choices).map_err(|fault| ("location", fault))?;
    if given.dwell_steps > MAX_DWELL {
        return Err(("dwell_steps", format!("is over the limit of {MAX_DWELL}")));
    }
    let work_time = Duration::try_from(given.work_time.unwrap_or_default()).ok();
    let work_time = work_time.filter(|&time| time <= MAX_WORK_TIME);
    let work_time =
        work_time.ok_or_else(|| ("work_time", format!("must be from 0 to {} s", MAX_WORK_TIME.as_secs())))?;
    Ok(Stop { place, dwell: Step(given.dwell_steps), loaded_after: given.loaded_after, work_time })
}

/// `choices` counts the vertices of all sets so far, since a short name can stand for many.
fn place(map: &Map, given: Option<&proto::Location>, choices: &mut usize) -> Result<AnyOf, String> {
    let place = location::decode_place(map, given)?;
    *choices += if place.only().is_none() { place.len() } else { 0 };
    if *choices > MAX_CHOICES {
        return Err(format!("takes the locations of all sets over the limit of {MAX_CHOICES}"));
    }
    Ok(place)
}

fn heading(given: Option<f64>) -> Result<Option<f64>, String> {
    match given {
        Some(degrees) if !degrees.is_finite() => Err(format!("must be a number of degrees, not {degrees}")),
        // Whole turns would only cost precision.
        _ => Ok(given.map(|degrees| degrees % 360.0)),
    }
}

fn weight(given: u32, total: &mut u32) -> Result<u32, String> {
    if given > MAX_WEIGHT {
        return Err(format!("{given} is over the limit of {MAX_WEIGHT}"));
    }
    *total += given.max(1);
    if *total > MAX_TOTAL_WEIGHT {
        return Err(format!(
            "takes the sum of all weights over the limit of {MAX_TOTAL_WEIGHT}, beyond which costs could overflow"
        ));
    }
    Ok(given)
}
