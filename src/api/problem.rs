//! A request's problem, checked.

use std::collections::HashMap;
use std::sync::Arc;

use super::proto::problem::Map as Source;
use super::{Error, Limits, limits, location, map, proto};
use crate::model::{Agent, Map, Problem};

/// The id of the loaded map that `problem` names, if it names one.
pub fn map_id(problem: Option<&proto::Problem>) -> Option<&str> {
    match &problem?.map {
        Some(Source::MapId(id)) => Some(id),
        _ => None,
    }
}

/// `loaded` finds a map by its id.
pub fn decode(
    problem: Option<&proto::Problem>,
    limits: &Limits,
    loaded: impl FnOnce(&str) -> Result<Arc<Map>, Error>,
) -> Result<Problem, Error> {
    let problem = problem.ok_or_else(|| Error::invalid("problem", "the request has no problem"))?;
    limits.check_agents("problem.agents", problem.agents.len())?;
    let map = match &problem.map {
        Some(Source::MapId(id)) => loaded(id)?,
        Some(Source::Grid(grid)) => Arc::new(map::from_grid(grid, limits)?),
        Some(Source::Roadmap(roadmap)) => Arc::new(map::from_roadmap(roadmap, limits)?),
        None => return Err(Error::invalid("problem.map", "give one of map_id, grid and roadmap")),
    };
    let agents = agents(&map, &problem.agents)?;
    Ok(Problem::new(map, agents))
}

/// An agent's or a path's id, where an empty one stands for the position in the list.
pub(super) fn id_or_position(id: &str, position: usize) -> String {
    if id.is_empty() { position.to_string() } else { id.to_owned() }
}

fn agents(map: &Map, given: &[proto::Agent]) -> Result<Vec<Agent>, Error> {
    let mut agents: Vec<Agent> = Vec::with_capacity(given.len());
    let (mut by_id, mut by_start) = (HashMap::new(), HashMap::new());
    for (index, agent) in given.iter().enumerate() {
        limits::check_id(format_args!("problem.agents[{index}].id"), &agent.id)?;
        let id = id_or_position(&agent.id, index);
        let refuse = |field: &str, fault: String| {
            Error::invalid(
                format_args!("problem.agents[{index}].{field}"),
                format!("agent {id:?}: {field} {fault}"),
            )
        };
        if let Some(other) = by_id.insert(id.clone(), index) {
            return Err(refuse("id", format!("is repeated: agents[{other}] has it too")));
        }
        let start = location::decode(map, agent.start.as_ref()).map_err(|fault| refuse("start", fault))?;
        let goal = location::decode(map, agent.goal.as_ref()).map_err(|fault| refuse("goal", fault))?;
        if let Some(other) = by_start.insert(start, index) {
            let fault = format!("{} is also the start of agent {:?}", map.describe(start), agents[other].id);
            return Err(refuse("start", fault));
        }
        agents.push(Agent::new(id, start, goal));
    }
    Ok(agents)
}
