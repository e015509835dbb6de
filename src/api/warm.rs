//! The plan that a caller is driving.

use std::collections::HashMap;

use super::{Error, Limits, location, proto};
use crate::model::{IdVec, Path, Plan, Problem};

/// Each agent's path, which is empty if it was given none. `None` if there is no warm start.
///
/// A plan goes stale, so it is no error if an agent has gone, or if a path leads where the map now has a wall.
pub fn decode(problem: &Problem, given: &[proto::Path], limits: &Limits) -> Result<Option<Plan>, Error> {
    if given.is_empty() {
        return Ok(None);
    }
    limits.check_steps("warm_start", given.iter().map(|path| path.steps.len()).sum())?;
    let by_id: HashMap<_, _> = problem.agents.entries().map(|(id, agent)| (&agent.id, id)).collect();
    let (mut paths, mut sources) = (IdVec::filled(Path::new(), problem.agents.len()), HashMap::new());
    for (index, path) in given.iter().enumerate() {
        let agent = match path.agent_id.is_empty() {
            true => problem.agents.ids().nth(index),
            false => by_id.get(&path.agent_id).copied(),
        };
        let Some(agent) = agent else { continue };
        if let Some(other) = sources.insert(agent, index) {
            let fault = format!("agent {:?} already has warm_start[{other}]", problem.agents[agent].id);
            return Err(Error::invalid(format_args!("warm_start[{index}].agent_id"), fault));
        }
        let steps = path.steps.iter().map(|step| location::decode(&problem.map, Some(step)));
        paths[agent] = steps.collect::<Result<_, _>>().unwrap_or_default();
    }
    Ok(Some(Plan { paths }))
}
