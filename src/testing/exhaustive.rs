//! Dijkstra's algorithm over the joint states of all agents. It shares no code with the solvers.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use crate::model::{Cost, Problem, VertexId};

/// Each agent's vertex, and whether it has stopped there for good.
type State = Vec<(VertexId, bool)>;

/// The least sum of costs, or `None` if there is no plan.
pub fn optimum(problem: &Problem) -> Option<Cost> {
    let start: State = problem.agents.iter().map(|agent| (agent.start, false)).collect();
    let mut open = BinaryHeap::from([Reverse((0, start))]);
    let mut closed = HashSet::new();
    while let Some(Reverse((cost, state))) = open.pop() {
        if !closed.insert(state.clone()) {
            continue;
        }
        if state.iter().all(|&(_, stopped)| stopped) {
            return Some(cost);
        }
        for next in successors(problem, &state).into_iter().filter(|next| !closed.contains(next)) {
            let moving = next.iter().filter(|&&(_, stopped)| !stopped).count() as Cost;
            open.push(Reverse((cost + moving, next)));
        }
    }
    None
}

fn successors(problem: &Problem, state: &State) -> Vec<State> {
    let mut partial = vec![State::new()];
    for (agent, &(here, stopped)) in problem.agents.iter().zip(state) {
        let mut options = Vec::from_iter((here == agent.goal).then_some((here, true)));
        if !stopped {
            options.extend(problem.map.graph().successors(here).iter().chain([&here]).map(|&to| (to, false)));
        }
        let is_clear = |earlier: &State, to| {
            earlier
                .iter()
                .zip(state)
                .all(|(&(theirs, _), &(were, _))| theirs != to && (were, theirs) != (to, here))
        };
        partial = (partial.iter())
            .flat_map(|earlier| options.iter().map(move |&option| (earlier, option)))
            .filter(|(earlier, (to, _))| is_clear(earlier, *to))
            .map(|(earlier, option)| [earlier, &[option][..]].concat())
            .collect();
    }
    partial
}
