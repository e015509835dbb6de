//! From a problem to its agents' tasks, catching the problems that plainly have no plan.

use std::collections::HashMap;

use crate::model::{AgentId, Cost, IdVec, Problem};
use crate::search::{Budget, DistanceCache, Distances, Limit, Task};

/// How many agents an explanation names before it counts the rest.
const NAMED: usize = 20;

pub enum Unready {
    Infeasible(String),
    /// With the bound proved so far.
    Stopped(Limit, Cost),
}

/// The bytes that a search holds before it begins.
pub fn least_memory(problem: &Problem) -> usize {
    problem.agents.len().saturating_mul(Distances::bytes_on(&problem.map))
}

pub fn prepare(
    problem: &Problem,
    cache: &DistanceCache,
    budget: &Budget,
) -> Result<IdVec<AgentId, Task>, Unready> {
    let map = &problem.map;
    let mut owners = HashMap::new();
    for (id, agent) in problem.agents.entries() {
        if let Some(first) = owners.insert(agent.goal, id) {
            let (both, goal) = (names(problem, &[first, id]), map.describe(agent.goal));
            return Err(Unready::Infeasible(format!("agents {both} have the same goal, {goal}")));
        }
    }

    let (mut tasks, mut stranded, mut bound) = (Vec::new(), Vec::new(), 0);
    for (id, agent) in problem.agents.entries() {
        match budget.poll().and_then(|()| Task::new(agent, map, cache, budget)) {
            Ok(Some(task)) => {
                bound += task.shortest;
                tasks.push(task);
            }
            Ok(None) => stranded.push(id),
            Err(limit) if stranded.is_empty() => return Err(Unready::Stopped(limit, bound)),
            Err(_) => break,
        }
    }
    let Some((&first, others)) = stranded.split_first() else { return Ok(tasks.into()) };
    let agent = &problem.agents[first];
    let (start, goal) = (map.describe(agent.start), map.describe(agent.goal));
    let mut why = format!("agent {:?} cannot reach its goal {goal} from its start {start}", agent.id);
    if !others.is_empty() {
        why += &format!("; nor can {}", names(problem, others));
    }
    Err(Unready::Infeasible(why))
}

/// Why a search found that these agents have no plan.
pub fn no_way_past(problem: &Problem, agents: &[AgentId]) -> String {
    format!("agents {} cannot all get past each other to their goals", names(problem, agents))
}

fn names(problem: &Problem, agents: &[AgentId]) -> String {
    let mut names: Vec<_> =
        agents.iter().take(NAMED).map(|&id| format!("{:?}", problem.agents[id].id)).collect();
    if agents.len() > NAMED {
        names.push(format!("{} more", agents.len() - NAMED));
    }
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}
