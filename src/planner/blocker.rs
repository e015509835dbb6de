//! Why some work cannot be done: who is to blame, and where.

use std::collections::HashMap;

use crate::budget::Limit;
use crate::model::{Agent, AgentId, Problem, VertexId, Violation, stop_steps};
use crate::search::Fleet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    /// Not even alone, given the closures and the fixed agents.
    Unreachable,
    SharedGoal,
    /// Starts or committed moves collide, or lie in a closure.
    Collision,
    /// Proved: the agents cannot get past each other.
    Deadlock,
    /// A limit came first. It is the only reason that is no proof.
    OutOfTime,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blocker {
    pub reason: Reason,
    pub agents: Vec<AgentId>,
    pub place: VertexId,
    /// For a person.
    pub description: String,
}

impl Blocker {
    /// For a rule that starts, committed moves and fixed agents break by themselves.
    pub(super) fn of_commitments(problem: &Problem, violation: Violation) -> Self {
        let Violation { agents, step, description } = violation;
        let agent = &problem.agents[agents[0]];
        let description = format!("by starts, committed moves and fixed agents alone, {description}");
        if agents.len() == 1 && agent.fixed && !commitments_do_task(problem, agent) {
            return Self { reason: Reason::Unreachable, agents, place: destination(agent), description };
        }
        let place =
            *agent.committed[..step.index().min(agent.committed.len())].last().unwrap_or(&agent.start);
        Self { reason: Reason::Collision, agents, place, description }
    }

    pub(super) fn closed_in(problem: &Problem, id: AgentId) -> Self {
        let Agent { id: name, start, .. } = &problem.agents[id];
        let description =
            format!("agent {name:?} starts at {}, which is closed", problem.map.describe(*start));
        Self { reason: Reason::Collision, agents: vec![id], place: *start, description }
    }

    /// For agents that a search has proved to have no plan.
    pub(super) fn of_search(problem: &Problem, fleet: Fleet<'_>, agents: Vec<AgentId>) -> Self {
        let (names, past) = (problem.names(&agents), obstacles(problem));
        let place = meeting_place(fleet, &agents).unwrap_or_else(|| destination(&problem.agents[agents[0]]));
        let (reason, description) = match agents.len() {
            1 => (Reason::Unreachable, format!("agent {names} has no way to do its task{past}")),
            _ => (
                Reason::Deadlock,
                format!("agents {names} cannot all get past each other to their goals{past}"),
            ),
        };
        Self { reason, agents, place, description }
    }

    pub(super) fn out_of_time(problem: &Problem, id: AgentId, limit: Limit) -> Self {
        let agent = &problem.agents[id];
        let description = format!("agent {:?} had no plan yet when {limit}", agent.id);
        Self { reason: Reason::OutOfTime, agents: vec![id], place: destination(agent), description }
    }
}

/// The first blocker in words, and how many more there are.
pub fn explain(blockers: &[Blocker]) -> String {
    match blockers {
        [] => String::new(),
        [only] => only.description.clone(),
        [first, _] => format!("{}; and 1 more blocker", first.description),
        [first, rest @ ..] => format!("{}; and {} more blockers", first.description, rest.len()),
    }
}

/// The end of a description, which names the closures and fixed agents if there are any.
pub(super) fn obstacles(problem: &Problem) -> String {
    let fixed: Vec<_> = problem.agents.ids().filter(|&id| problem.agents[id].fixed).collect();
    let closures = (!problem.closures.is_empty() || !problem.closures_by_type.is_empty())
        .then(|| "the closures".to_owned());
    let fixed = (!fixed.is_empty()).then(|| format!("the fixed {}", problem.names(&fixed)));
    let all = Vec::from_iter(closures.into_iter().chain(fixed)).join(" and ");
    if all.is_empty() { all } else { format!(", given {all}") }
}

fn commitments_do_task(problem: &Problem, agent: &Agent) -> bool {
    let path = agent.prefix();
    agent.goal.as_ref().is_none_or(|goal| goal.contains(&path[path.len() - 1]))
        && stop_steps(problem, agent, &path).len() == agent.stops.len()
}

/// Where the agent's task ends.
fn destination(agent: &Agent) -> VertexId {
    agent.goal.as_ref().or(agent.stops.last().map(|stop| &stop.place)).map_or(agent.start, |place| place[0])
}

/// The first vertex that two of the agents would both have come to, if each drove as though it were alone.
fn meeting_place(fleet: Fleet<'_>, agents: &[AgentId]) -> Option<VertexId> {
    const MOST_VISITS: usize = 20_000;
    let mut visits = Vec::new();
    for &agent in agents {
        let task = &fleet.tasks[agent];
        let route = std::iter::successors(Some(task.start()), |&state| task.nearer(state).next());
        visits.extend(route.take(MOST_VISITS / agents.len()).map(|state| (state.step, agent, state.vertex)));
    }
    visits.sort_unstable();
    let mut first_visitors = HashMap::new();
    let mut visits = visits.into_iter();
    visits.find(|&(_, agent, at)| *first_visitors.entry(at).or_insert(agent) != agent).map(|(.., at)| at)
}
