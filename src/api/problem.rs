//! A request's problem, checked.

use std::collections::HashMap;
use std::sync::Arc;

use super::limits::{MAX_CLOSURE_STEP, MAX_DWELL};
use super::proto::problem::Map as Source;
use super::{Error, Limits, limits, location, map, proto};
use crate::model::{Agent, Closure, Map, Problem, Rules, Step, Stop, VertexId};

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
    limits.check_tasks(problem)?;
    let proto::Rules { leave_at_goal, forbid_following, reserve_committed, forbid_rings } =
        problem.rules.unwrap_or_default();
    let rules = Rules { leave_at_goal, forbid_following, reserve_committed, forbid_rings };
    let closures = problem.closures.iter().enumerate().map(|(index, given)| closure(&map, index, given));
    let closures = closures.filter_map(Result::transpose).collect::<Result<_, _>>()?;
    let agents = agents(&map, &problem.agents)?;
    Ok(Problem { closures, rules, ..Problem::new(map, agents) })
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
        let goal = agent.goal.as_ref().map(|goal| location::decode(map, Some(goal)));
        let goal = goal.transpose().map_err(|fault| refuse("goal", fault))?;
        let stop = |(index, stop): (usize, &proto::Stop)| match location::decode(map, stop.location.as_ref())
        {
            Ok(_) if stop.dwell_steps > MAX_DWELL => Err(refuse(
                &format!("stops[{index}].dwell_steps"),
                format!("is over the limit of {MAX_DWELL}"),
            )),
            Ok(vertex) => Ok(Stop { vertex, dwell: stop.dwell_steps }),
            Err(fault) => Err(refuse(&format!("stops[{index}].location"), fault)),
        };
        let stops = agent.stops.iter().enumerate().map(stop).collect::<Result<_, _>>()?;
        let committed = committed(map, start, &agent.committed)
            .map_err(|(index, fault)| refuse(&format!("committed[{index}]"), fault))?;
        if let Some(other) = by_start.insert(start, index) {
            let fault = format!("{} is also the start of agent {:?}", map.describe(start), agents[other].id);
            return Err(refuse("start", fault));
        }
        agents.push(Agent { id, start, goal, stops, committed, fixed: agent.fixed });
    }
    Ok(agents)
}

/// The vertices of committed moves, or which is at fault and why.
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

/// `None` if it closes nothing: it is over as it begins, or bars the wrong way of a one-way lane.
fn closure(map: &Map, index: usize, given: &proto::Closure) -> Result<Option<Closure>, Error> {
    let refuse =
        |field: &str, fault: String| Error::invalid(format_args!("problem.closures[{index}].{field}"), fault);
    let &proto::Closure { from_step: first, until_step, .. } = given;
    for (field, step) in [("from_step", Some(first)), ("until_step", until_step)] {
        if let Some(step) = step.filter(|&step| step > MAX_CLOSURE_STEP) {
            let fault =
                format!("{step} is over the limit of {MAX_CLOSURE_STEP}; for good, leave until_step unset");
            return Err(refuse(field, fault));
        }
    }
    if let Some(until) = until_step.filter(|&until| until < first) {
        return Err(refuse("until_step", format!("{until} is before from_step, {first}")));
    }
    let place = |field, given| location::decode(map, given).map_err(|fault| refuse(field, fault));
    let vertex = place("location", given.location.as_ref())?;
    let mut toward = None;
    if let Some(given) = &given.toward {
        let far = place("toward", Some(given))?;
        toward = match (location::closed_move(map, vertex, far), location::closed_move(map, far, vertex)) {
            (Some((_, next)), _) => Some(next),
            (None, Some(_)) => return Ok(None),
            (None, None) => {
                return Err(refuse(
                    "toward",
                    format!("no lane joins {} and {}", map.describe(vertex), map.describe(far)),
                ));
            }
        };
    }
    let last = || until_step.map_or(Step::MAX, |until| until - 1);
    Ok((until_step != Some(first)).then(|| Closure { vertex, toward, first, last: last() }))
}
