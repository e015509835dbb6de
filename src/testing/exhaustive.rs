//! Dijkstra's algorithm over the joint states of all agents. It shares no code with the solvers.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use crate::model::{Agent, Cost, Problem, Step, VertexId};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct AgentState {
    /// `None` once it has left.
    place: Option<VertexId>,
    stops_made: usize,
    dwelt: Step,
    has_ended: bool,
}

/// The least sum of costs, or `None` if there is no plan.
pub fn optimum(problem: &Problem) -> Option<Cost> {
    let changes = problem
        .closures
        .iter()
        .map(|closure| if closure.last == Step::MAX { closure.first } else { closure.last + 1 });
    let last_change = changes
        .chain(problem.agents.iter().map(|agent| Step(agent.committed.len() as u32)))
        .max()
        .unwrap_or(Step(0));
    let nowhere = AgentState { place: None, stops_made: 0, dwelt: Step(0), has_ended: false };
    let start: Vec<_> = problem.agents.iter().map(|agent| visit(agent, nowhere, agent.start)).collect();
    if problem.agents.iter().any(|agent| is_closed(problem, agent.start, None, [Step(0), Step(0)])) {
        return None;
    }
    let mut open = BinaryHeap::from([Reverse((Cost(0), (Step(0), start)))]);
    let mut closed = HashSet::new();
    while let Some(Reverse((cost, state))) = open.pop() {
        if !closed.insert(state.clone()) {
            continue;
        }
        let (step, robots) = state;
        if robots.iter().all(|robot| robot.has_ended) {
            return Some(cost);
        }
        for next in successors(problem, &robots, step) {
            let paying = Cost(next.iter().filter(|robot| !robot.has_ended).count() as u32);
            let next = (last_change.min(step + 1), next);
            if !closed.contains(&next) {
                open.push(Reverse((cost + paying, next)));
            }
        }
    }
    None
}

fn is_closed(
    problem: &Problem,
    vertex: VertexId,
    toward: Option<VertexId>,
    [first, last]: [Step; 2],
) -> bool {
    let mut closures =
        problem.closures.iter().filter(|closure| (closure.vertex, closure.toward) == (vertex, toward));
    closures.any(|closure| closure.first <= last && first <= closure.last)
}

fn visit(agent: &Agent, robot: AgentState, vertex: VertexId) -> AgentState {
    let (stops_made, dwelt) = match agent.stops.get(robot.stops_made).filter(|stop| stop.place[0] == vertex) {
        Some(stop) if robot.dwelt == stop.dwell => (robot.stops_made + 1, Step(0)),
        Some(_) => (robot.stops_made, robot.dwelt + 1),
        None => (robot.stops_made, Step(0)),
    };
    AgentState { place: Some(vertex), stops_made, dwelt, has_ended: false }
}

fn options(problem: &Problem, agent: &Agent, robot: AgentState, step: Step) -> Vec<AgentState> {
    let Some(here) = robot.place.filter(|_| !robot.has_ended) else { return vec![robot] };
    let committed = agent.committed.get(step.index());
    let onward = problem.map.graph().successors(here).iter().chain([&here]).copied();
    let onward = onward.filter(|to| committed.map_or(!agent.fixed, |due| due == to));
    let now = [step + 1; 2];
    let onward =
        onward.filter(|&to| !is_closed(problem, to, None, now) && !is_closed(problem, here, Some(to), now));
    let is_reserved = |to: &VertexId| {
        problem.agents.iter().any(|other| other.committed.iter().skip(step.index() + 1).any(|due| due == to))
    };
    let onward =
        onward.filter(|to| !problem.rules.reserve_committed || committed.is_some() || !is_reserved(to));
    let leaves = problem.rules.leave_at_goal && agent.goal.is_some();
    let may_end = committed.is_none()
        && robot.stops_made == agent.stops.len()
        && agent.goal.as_ref().is_none_or(|goal| goal.contains(&here))
        && (leaves || !is_closed(problem, here, None, [step, Step::MAX]));
    let ended =
        may_end.then_some(AgentState { place: robot.place.filter(|_| !leaves), has_ended: true, ..robot });
    onward.map(|to| visit(agent, robot, to)).chain(ended).collect()
}

fn successors(problem: &Problem, robots: &[AgentState], step: Step) -> Vec<Vec<AgentState>> {
    let meet = |a: &AgentState, b: &AgentState| a.place.is_some() && a.place == b.place;
    let mut partial = vec![Vec::new()];
    for (agent, robot) in problem.agents.iter().zip(robots) {
        let options = options(problem, agent, *robot, step);
        let is_clear = |earlier: &[AgentState], next| {
            earlier.iter().zip(robots).all(|(theirs, were)| {
                let handovers = u8::from(meet(next, were)) + u8::from(meet(theirs, robot));
                !meet(theirs, next) && handovers < 2 - u8::from(problem.rules.forbid_following)
            })
        };
        partial = (partial.iter())
            .flat_map(|earlier: &Vec<_>| options.iter().map(move |option| (earlier, option)))
            .filter(|(earlier, option)| is_clear(earlier, option))
            .map(|(earlier, &option)| [earlier, &[option][..]].concat())
            .collect();
    }
    // An agent is in a cycle if its leader always has a leader.
    let rotates = |next: &[AgentState]| {
        let leader =
            |&own: &usize| (0..robots.len()).find(|&other| other != own && meet(&next[own], &robots[other]));
        (0..robots.len()).any(|first| std::iter::successors(Some(first), leader).nth(robots.len()).is_some())
    };
    partial.retain(|next| !problem.rules.forbid_rings || !rotates(next));
    partial
}
