//! A joint search for a few agents that are tangled in a small space.
//!
//! CBS resolves such a knot a step at a time, and never ends if it has no plan. A* over the agents' joint
//! positions has no clock in its state, so it ends either way. Sound and complete on any graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;
use rustc_hash::FxBuildHasher;

use crate::model::{AgentId, Cost, Graph, IdVec, Path, VertexId, without_final_waits};
use crate::search::{Budget, Limit, Task};

/// The most agents in a knot.
pub const LARGEST: usize = 6;

/// A search gives up at this many states, some 100 MiB: its tables would take too long to grow further.
const MOST_LABELS: usize = 900_000;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct State {
    places: [VertexId; LARGEST],
    /// One bit for each agent that has stopped at its goal for good, and pays no more.
    parked: u8,
}

pub enum Untangled {
    /// The cheapest plan, in the order of the agents.
    Plan(Vec<Path>),
    NoPlanExists,
    /// The effort ran out. No plan costs less than this.
    Unknown(Cost),
}

/// Searches for at most `effort` moves of single agents.
pub fn untangle(
    graph: &Graph,
    tasks: &IdVec<AgentId, Task>,
    agents: &[AgentId],
    effort: u64,
    budget: &Budget,
) -> Result<Untangled, Limit> {
    let tasks: Vec<_> = agents.iter().map(|&agent| &tasks[agent]).collect();
    let mut start = State::default();
    start.places.iter_mut().zip(&tasks).for_each(|(place, task)| *place = task.start);
    let estimate = tasks.iter().map(|task| task.shortest).sum();
    let mut search = Search {
        graph,
        labels: vec![Label { state: start, cost: 0, parent: 0 }],
        cheapest: HashMap::from_iter([(start, 0)]),
        open: BinaryHeap::from([Reverse((estimate, estimate, 0))]),
        effort_left: effort,
        budget,
        tasks,
    };
    while let Some(Reverse((bound, estimate, index))) = search.open.pop() {
        let Label { state, cost, .. } = search.labels[index as usize];
        if estimate == 0 {
            return Ok(Untangled::Plan(search.trace(index)));
        }
        if search.cheapest[&state] == cost {
            search.extend(index, state, 0, [cost, 0])?;
        }
        if search.effort_left == 0 {
            return Ok(Untangled::Unknown(bound));
        }
    }
    Ok(Untangled::NoPlanExists)
}

/// Some of `suspects`, the likeliest first, that have no plan even on their own: as few as can be shown.
pub fn hopeless(
    graph: &Graph,
    tasks: &IdVec<AgentId, Task>,
    suspects: &[AgentId],
    effort: u64,
    budget: &Budget,
) -> Result<Option<Vec<AgentId>>, Limit> {
    for size in 2..=suspects.len().min(LARGEST) {
        match untangle(graph, tasks, &suspects[..size], effort, budget)? {
            Untangled::Plan(_) => {}
            Untangled::NoPlanExists => {
                return Ok(Some(culprits(graph, tasks, &suspects[..size], effort, budget)));
            }
            Untangled::Unknown(_) => break,
        }
    }
    Ok(None)
}

/// `agents`, who have no plan, less those without whom the rest are shown to have none either.
pub fn culprits(
    graph: &Graph,
    tasks: &IdVec<AgentId, Task>,
    agents: &[AgentId],
    effort: u64,
    budget: &Budget,
) -> Vec<AgentId> {
    let mut culprits = agents.to_vec();
    for &agent in agents.iter().filter(|_| agents.len() <= LARGEST + 1) {
        let rest: Vec<_> = culprits.iter().copied().filter(|&other| other != agent).collect();
        if let Ok(Untangled::NoPlanExists) = untangle(graph, tasks, &rest, effort, budget) {
            culprits = rest;
        }
    }
    culprits.sort_unstable();
    culprits
}

#[derive(Clone, Copy)]
struct Label {
    state: State,
    cost: Cost,
    parent: u32,
}

struct Search<'s> {
    graph: &'s Graph,
    tasks: Vec<&'s Task>,
    labels: Vec<Label>,
    cheapest: HashMap<State, Cost, FxBuildHasher>,
    /// By cost plus estimate, then estimate.
    open: BinaryHeap<Reverse<(Cost, Cost, u32)>>,
    effort_left: u64,
    budget: &'s Budget,
}

impl Search<'_> {
    /// Opens every successor of a label in which the agents before `agent` move as in `next`.
    fn extend(
        &mut self,
        parent: u32,
        next: State,
        agent: usize,
        [cost, estimate]: [Cost; 2],
    ) -> Result<(), Limit> {
        let Some(&task) = self.tasks.get(agent) else {
            let cheapest = self.cheapest.entry(next).or_insert(Cost::MAX);
            if cost < *cheapest {
                *cheapest = cost;
                self.open.push(Reverse((cost + estimate, estimate, self.labels.len() as u32)));
                self.labels.push(Label { state: next, cost, parent });
            }
            return Ok(());
        };
        let now = self.labels[parent as usize].state;
        let here = now.places[agent];
        let moves =
            self.graph.successors(here).iter().chain([&here]).filter(|_| now.parked >> agent & 1 == 0);
        for (to, parks) in moves.map(|&to| (to, false)).chain((here == task.goal).then_some((here, true))) {
            let collides = |other: usize| {
                next.places[other] == to || (next.places[other], now.places[other]) == (here, to)
            };
            if let Some(distance) = task.distances.from(to)
                && self.effort_left > 0
                && !(0..agent).any(collides)
            {
                self.spend()?;
                let mut next = State { parked: next.parked | u8::from(parks) << agent, ..next };
                next.places[agent] = to;
                self.extend(parent, next, agent + 1, [cost + Cost::from(!parks), estimate + distance])?;
            }
        }
        Ok(())
    }

    /// Pays for one move. The memory is soon free again, so wanting more ends this search and not the call.
    fn spend(&mut self) -> Result<(), Limit> {
        self.effort_left -= 1;
        if self.effort_left.is_multiple_of(1024) {
            self.budget.poll()?;
            let labels = self.labels.len();
            if labels > MOST_LABELS || self.budget.would_hold(labels * 4 * size_of::<Label>()).is_err() {
                self.effort_left = 0;
            }
        }
        Ok(())
    }

    fn trace(&self, last: u32) -> Vec<Path> {
        let steps = std::iter::successors(Some(last), |&index| {
            (index != 0).then(|| self.labels[index as usize].parent)
        });
        let path = |agent| {
            let mut path: Path =
                steps.clone().map(|index| self.labels[index as usize].state.places[agent]).collect();
            path.reverse();
            without_final_waits(&path).to_vec()
        };
        (0..self.tasks.len()).map(path).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::{Plan, violations};
    use crate::search::DistanceCache;
    use crate::testing::{cases, exhaustive, problems};

    proptest! {
        #![proptest_config(cases(300))]

        #[test]
        fn it_agrees_with_exhaustive_search_whatever_its_effort(seed: u64, effort in prop_oneof![1..300_u64, Just(u64::MAX)]) {
            let (problem, budget) = (problems::tiny(seed), Budget::default());
            let task = |agent| Task::new(agent, &problem.map, &DistanceCache::new(0), &budget).unwrap();
            let Some(tasks) = problem.agents.iter().map(task).collect::<Option<IdVec<_, _>>>() else { return Ok(()) };
            let optimum = exhaustive::optimum(&problem);
            match untangle(problem.map.graph(), &tasks, &Vec::from_iter(tasks.ids()), effort, &budget).unwrap() {
                Untangled::Plan(paths) => {
                    let plan = Plan { paths: paths.into() };
                    prop_assert!(violations(&problem, &plan).is_empty());
                    prop_assert_eq!(Some(plan.sum_of_costs()), optimum);
                }
                Untangled::NoPlanExists => prop_assert_eq!(None, optimum),
                Untangled::Unknown(bound) => prop_assert!(effort < u64::MAX && bound <= optimum.unwrap_or(Cost::MAX)),
            }
        }
    }
}
