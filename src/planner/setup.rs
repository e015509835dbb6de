//! From a problem to its agents' tasks, catching the problems that plainly have no plan.

use std::collections::{HashMap, HashSet};

use crate::budget::{Budget, Limit};
use crate::model::{AgentId, AnyOf, ConflictRule, Cost, IdVec, Problem, Step, commitment_violations};
use crate::search::{DistanceCache, Distances, Task, TaskBuilder};

/// Costs must not overflow, and no memory would hold a plan of this many steps.
const MOST_STEPS: Cost = Cost(u32::MAX / 8);

pub enum SetupFailure {
    Infeasible(String),
    /// With the lower bound proved so far.
    Stopped(Limit, Cost),
}

type Prepared = Result<IdVec<AgentId, Task>, SetupFailure>;

/// The bytes that a search holds before it begins.
pub fn least_memory(problem: &Problem) -> usize {
    let waypoints =
        problem.agents.iter().flat_map(|agent| agent.stops.iter().map(|stop| &stop.place).chain(&agent.goal));
    HashSet::<&AnyOf>::from_iter(waypoints).len().saturating_mul(Distances::bytes_on(&problem.map))
}

pub fn prepare(problem: &Problem, cache: &DistanceCache, budget: &Budget) -> Prepared {
    afford_commitments(problem, budget)?;
    check(problem, usize::MAX)?;
    tasks(problem, TaskBuilder::new(problem, cache, budget), budget)
}

/// Like `prepare`, but collisions are there to be ranked, even those of committed moves.
pub fn prepare_to_rank(problem: &Problem, cache: &DistanceCache, budget: &Budget) -> Prepared {
    afford_commitments(problem, budget)?;
    check(problem, 1)?;
    tasks(problem, TaskBuilder::ignoring_others(problem, cache, budget), budget)
}

/// The checker polls no budget, so it is not given more committed moves than there is time to check and deliver.
fn afford_commitments(problem: &Problem, budget: &Budget) -> Result<(), SetupFailure> {
    const ALWAYS_AFFORDED: u32 = 10_000;
    let moves: u32 = problem.agents.iter().map(|agent| agent.committed.len() as u32).sum();
    if moves <= ALWAYS_AFFORDED {
        return Ok(());
    }
    budget.set_aside_for_first(moves.saturating_mul(ConflictRule::new(problem).delivery_work()));
    budget.poll().map_err(|limit| SetupFailure::Stopped(limit, Cost(moves)))
}

/// Why a search found that these agents have no plan.
pub fn why_infeasible(problem: &Problem, agents: &[AgentId]) -> String {
    let (names, past) = (problem.names(agents), obstacles(problem));
    match agents {
        [_] => format!("agent {names} has no way to do its task{past}"),
        _ => format!("agents {names} cannot all get past each other to their goals{past}"),
    }
}

/// Fails if the committed moves of up to `together` agents break a rule, or if an agent cannot park at its end.
fn check(problem: &Problem, together: usize) -> Result<(), SetupFailure> {
    let violations = commitment_violations(problem);
    if let Some(violation) = violations.iter().find(|violation| violation.agents.len() <= together) {
        let why = format!("by starts, committed moves and fixed agents alone, {}", violation.description);
        return Err(SetupFailure::Infeasible(why));
    }
    let lasting =
        problem.closures.iter().filter(|closure| closure.last == Step::MAX && closure.toward.is_none());
    let closed: HashSet<_> = lasting.map(|closure| closure.vertex).collect();
    let mut owners = HashMap::new();
    for (id, agent) in problem.agents.entries() {
        let Some(end) = agent.parks_at(problem.rules) else { continue };
        let place = || problem.map.describe(end);
        return Err(SetupFailure::Infeasible(match owners.insert(end, id) {
            Some(other) if agent.fixed || problem.agents[other].fixed => {
                format!("agents {} must both end at {}", problem.names(&[other, id]), place())
            }
            Some(other) => format!("agents {} have the same goal, {}", problem.names(&[other, id]), place()),
            None if closed.contains(&end) => {
                format!("the goal of agent {:?}, {}, closes for good", agent.id, place())
            }
            None => continue,
        }));
    }
    Ok(())
}

fn tasks(problem: &Problem, mut builder: TaskBuilder<'_>, budget: &Budget) -> Prepared {
    let (mut tasks, mut unreachable, mut bound) = (Vec::new(), Vec::new(), Cost(0));
    for id in problem.agents.ids() {
        let room = if bound < MOST_STEPS { budget.poll() } else { Err(Limit::Memory) };
        match room.and_then(|()| builder.task(id)) {
            Ok(Ok(task)) => {
                bound = bound.saturating_add(task.shortest_cost());
                tasks.push(task);
            }
            Ok(Err(waypoint)) => unreachable.push((id, waypoint)),
            Err(limit) if unreachable.is_empty() => return Err(SetupFailure::Stopped(limit, bound)),
            Err(_) => break,
        }
    }
    let Some((&(first, waypoint), others)) = unreachable.split_first() else {
        return if bound < MOST_STEPS {
            Ok(tasks.into())
        } else {
            Err(SetupFailure::Stopped(Limit::Memory, bound))
        };
    };
    let (agent, map) = (&problem.agents[first], &problem.map);
    let kind = if agent.goal.as_ref() == Some(waypoint) { "goal" } else { "stop" };
    let (start, waypoint) = (map.describe(agent.start), waypoint.describe(map));
    let route = if agent.stops.is_empty() && agent.committed.is_empty() {
        ""
    } else {
        " by its committed moves and stops"
    };
    let mut why =
        format!("agent {:?} cannot reach its {kind} {waypoint} from its start {start}{route}", agent.id);
    why += &obstacles(problem);
    if !others.is_empty() {
        why += &format!("; nor can {}", problem.names(&Vec::from_iter(others.iter().map(|&(id, _)| id))));
    }
    Err(SetupFailure::Infeasible(why))
}

/// The end of an error message, which names the closures and fixed agents if there are any.
fn obstacles(problem: &Problem) -> String {
    let fixed: Vec<_> = problem.agents.ids().filter(|&id| problem.agents[id].fixed).collect();
    let closures = (!problem.closures.is_empty() || !problem.closures_by_type.is_empty())
        .then(|| "the closures".to_owned());
    let fixed = (!fixed.is_empty()).then(|| format!("the fixed {}", problem.names(&fixed)));
    let all = Vec::from_iter(closures.into_iter().chain(fixed)).join(" and ");
    if all.is_empty() { all } else { format!(", given {all}") }
}
