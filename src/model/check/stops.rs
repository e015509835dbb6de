//! When an agent makes its stops, and so what it carries in each move. A timing is the last step of each stay.

use crate::model::{Agent, Problem, Step, Stop, VertexId};

/// The earliest timing under which each move is open to the agent's load. A stop whose first chance ends within
/// the committed steps is made then. If there is no such timing, the first chances, as far as there are any.
pub fn stop_steps(problem: &Problem, agent: &Agent, path: &[VertexId]) -> Vec<Step> {
    let first = first_chances(&agent.stops, path);
    let rules = problem.map.restrictions().moves(&agent.body.vehicle_type);
    let changes_load = agent.stops.iter().any(|stop| stop.loaded_after.is_some());
    if rules.is_empty() || !changes_load || first.len() < agent.stops.len() {
        return first;
    }
    // The steps whose moves are open to loaded robots only, and to empty ones only.
    let mut barred = [Vec::new(), Vec::new()];
    for step in 1..path.len() {
        if let Some(rule) = rules.get(&[path[step - 1], path[step]]).filter(|rule| rule.empty != rule.loaded)
        {
            barred[usize::from(rule.empty)].push(Step(step as u32));
        }
    }
    put_off(agent, path, &barred, first.clone()).unwrap_or(first)
}

/// Puts each stop off until after the moves that are barred to the load that it leaves with. Every valid timing
/// is at least as late at each stop, so the first that is found is the earliest.
fn put_off(
    agent: &Agent,
    path: &[VertexId],
    barred: &[Vec<Step>; 2],
    mut ends: Vec<Step>,
) -> Option<Vec<Step>> {
    let (stops, loads) = (&agent.stops, loads(agent));
    let settled = ends.partition_point(|end| end.index() <= agent.committed.len());
    // Leg `n` ends with stop `n`, and the last leg with the path.
    let mut leg = 0;
    while leg <= stops.len() {
        let begin = leg.checked_sub(1).map_or(Step(0), |stop| ends[stop]);
        if leg > 0 && leg < stops.len() && ends[leg] - stops[leg].dwell <= begin {
            ends[leg] = chance(&stops[leg], path, begin + 1)?;
        }
        let (end, barred) = (*ends.get(leg).unwrap_or(&Step::MAX), &barred[usize::from(loads[leg])]);
        match barred[..barred.partition_point(|&step| step <= end)].last() {
            Some(&step) if step > begin => {
                leg = leg.checked_sub(1).filter(|&stop| stop >= settled)?;
                ends[leg] = chance(&stops[leg], path, step)?;
            }
            _ => leg += 1,
        }
    }
    Some(ends)
}

/// Whether the agent is loaded after none of its stops, after one, and so on.
pub fn loads(agent: &Agent) -> Vec<bool> {
    let mut loads = vec![agent.loaded];
    agent.stops.iter().for_each(|stop| loads.push(stop.loaded_after.unwrap_or(loads[loads.len() - 1])));
    loads
}

/// The timing that makes each stop as soon as can be, up to the first that is missed.
pub fn first_chances(stops: &[Stop], path: &[VertexId]) -> Vec<Step> {
    let mut ends = Vec::new();
    for stop in stops {
        let Some(end) = chance(stop, path, ends.last().map_or(Step(0), |&end: &Step| end + 1)) else { break };
        ends.push(end);
    }
    ends
}

/// The last step of the first stay that begins at `from` or later.
fn chance(stop: &Stop, path: &[VertexId], from: Step) -> Option<Step> {
    let mut arrival = from.index();
    let found = (from.index()..path.len()).find(|&step| {
        if path[step] != path[arrival] {
            arrival = step;
        }
        step - arrival >= stop.dwell.index() && stop.place.binary_search(&path[step]).is_ok()
    });
    found.map(|step| Step(step as u32))
}

/// The first stop that the path does not make at the step that `ends` gives for it.
pub fn first_mistimed(stops: &[Stop], path: &[VertexId], ends: &[Step]) -> Option<usize> {
    stops.iter().zip(ends).enumerate().position(|(number, (stop, &end))| {
        let begin = end.saturating_sub(stop.dwell);
        (number > 0 && begin <= ends[number - 1]) || chance(stop, path, begin) != Some(end)
    })
}
