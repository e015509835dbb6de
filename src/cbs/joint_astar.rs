//! A* over the joint states of a few agents, for those that block each other in a small space.
//!
//! CBS resolves such agents one step at a time, and never ends if they have no plan. Here a state's clock
//! stops at the step after which no task depends on time, so the states are finite. Sound and complete on any
//! graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;
use rustc_hash::FxBuildHasher;

use crate::budget::{Budget, Limit};
use crate::model::{Action, AgentId, ConflictRule, Cost, GONE, Path, Step, VertexId};
use crate::search::{Fleet, Progress, Task, TimedState};

/// The most agents in one search.
pub const MAX_AGENTS: usize = 6;

/// A search gives up at this many states, some 150 MiB: its tables would take too long to grow further.
const MAX_NODES: usize = 900_000;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct JointState {
    vertices: [VertexId; MAX_AGENTS],
    progress: [Progress; MAX_AGENTS],
    clock: Step,
    /// One bit for each agent whose path has ended, and whose cost no longer grows.
    ended: u8,
}

impl JointState {
    fn timed_state(&self, agent: usize) -> TimedState {
        TimedState { step: self.clock, vertex: self.vertices[agent], progress: self.progress[agent] }
    }

    fn has_ended(&self, agent: usize) -> bool {
        self.ended >> agent & 1 == 1
    }
}

pub enum JointOutcome {
    /// The cheapest plan, in the order of the agents.
    Plan(Vec<Path>),
    Infeasible,
    /// The effort ran out. No plan costs less than this.
    Unknown(Cost),
}

/// Gives up after trying `effort` single-agent moves.
pub fn search(
    fleet: Fleet<'_>,
    agents: &[AgentId],
    effort: u64,
    budget: &Budget,
) -> Result<JointOutcome, Limit> {
    let tasks: Vec<_> = agents.iter().map(|&agent| &fleet.tasks[agent]).collect();
    let mut start = JointState::default();
    for (agent, task) in tasks.iter().enumerate() {
        (start.vertices[agent], start.progress[agent]) = (task.start().vertex, task.start().progress);
    }
    let estimate = tasks.iter().map(|task| task.shortest_cost()).sum();
    let mut astar = JointAstar {
        rule: fleet.rule,
        static_from: tasks.iter().map(|task| task.settles()).max().unwrap_or(Step(0)),
        nodes: vec![JointNode { state: start, cost: Cost(0), parent: 0 }],
        cheapest: HashMap::from_iter([(start, Cost(0))]),
        open: BinaryHeap::from([Reverse((estimate, estimate, 0))]),
        effort_left: effort,
        budget,
        tasks,
    };
    while let Some(Reverse((bound, estimate, index))) = astar.open.pop() {
        let JointNode { state, cost, .. } = astar.nodes[index as usize];
        let may_end =
            |(agent, task): (usize, &&Task)| state.has_ended(agent) || task.may_end(state.timed_state(agent));
        if estimate == 0 && astar.tasks.iter().enumerate().all(may_end) {
            return Ok(JointOutcome::Plan(astar.trace(index)));
        }
        if astar.cheapest[&state] == cost {
            let next = JointState { clock: astar.static_from.min(state.clock + 1), ..state };
            astar.extend(index, next, 0, [cost, Cost(0)])?;
        }
        // Heavy weights must not overflow the cost.
        if astar.effort_left == 0 || bound > u32::MAX / 2 {
            return Ok(JointOutcome::Unknown(bound));
        }
    }
    Ok(JointOutcome::Infeasible)
}

/// A small subset of `suspects` that has no plan even on its own. The likeliest suspects must come first.
pub fn infeasible_subset(
    fleet: Fleet<'_>,
    suspects: &[AgentId],
    effort: u64,
    budget: &Budget,
) -> Result<Option<Vec<AgentId>>, Limit> {
    for size in 2..=suspects.len().min(MAX_AGENTS) {
        match search(fleet, &suspects[..size], effort, budget)? {
            JointOutcome::Plan(_) => {}
            JointOutcome::Infeasible => return Ok(Some(culprits(fleet, &suspects[..size], effort, budget))),
            JointOutcome::Unknown(_) => break,
        }
    }
    Ok(None)
}

/// Shrinks a set of agents with no plan, by dropping each agent without which there is still provably none.
pub fn culprits(fleet: Fleet<'_>, agents: &[AgentId], effort: u64, budget: &Budget) -> Vec<AgentId> {
    let mut culprits = agents.to_vec();
    for &agent in agents.iter().filter(|_| agents.len() <= MAX_AGENTS + 1) {
        let rest: Vec<_> = culprits.iter().copied().filter(|&other| other != agent).collect();
        if let Ok(JointOutcome::Infeasible) = search(fleet, &rest, effort, budget) {
            culprits = rest;
        }
    }
    culprits.sort_unstable();
    culprits
}

#[derive(Clone, Copy)]
struct JointNode {
    state: JointState,
    cost: Cost,
    parent: u32,
}

struct JointAstar<'s> {
    rule: &'s ConflictRule,
    /// The step after which no task depends on time.
    static_from: Step,
    tasks: Vec<&'s Task>,
    nodes: Vec<JointNode>,
    cheapest: HashMap<JointState, Cost, FxBuildHasher>,
    /// By cost plus estimate, then estimate.
    open: BinaryHeap<Reverse<(Cost, Cost, u32)>>,
    effort_left: u64,
    budget: &'s Budget,
}

impl JointAstar<'_> {
    /// Generates every successor of `parent` in which the agents before `agent` move as in `next`.
    fn extend(
        &mut self,
        parent: u32,
        next: JointState,
        agent: usize,
        [cost, estimate]: [Cost; 2],
    ) -> Result<(), Limit> {
        let Some(&task) = self.tasks.get(agent) else {
            let cheapest = self.cheapest.entry(next).or_insert(Cost::MAX);
            if cost < *cheapest {
                *cheapest = cost;
                self.open.push(Reverse((cost + estimate, estimate, self.nodes.len() as u32)));
                self.nodes.push(JointNode { state: next, cost, parent });
            }
            return Ok(());
        };
        let now = self.nodes[parent as usize].state;
        let (here, has_ended) = (now.timed_state(agent), now.has_ended(agent));
        let end = (has_ended || task.may_end(here)).then_some(if task.leaves() { GONE } else { here.vertex });
        // Leaving the map is never worse than staying on it.
        let goes_on = !has_ended && end != Some(GONE);
        let moves = goes_on.then(|| task.moves(here)).into_iter().flatten();
        let moves = moves.flat_map(|to| task.all_next(here, to)).map(|onward| (onward, false));
        for (onward, ends) in moves.chain(end.map(|to| (task.next(here, to), true))) {
            let to = onward.vertex;
            let action = Action { from: here.vertex, to };
            let collides = |other: usize| {
                let theirs = Action { from: now.vertices[other], to: next.vertices[other] };
                self.rule
                    .contested([action, theirs], [task.traits.size, self.tasks[other].traits.size])
                    .is_some()
            };
            let moved_to =
                |at| next.vertices[..agent].get(now.vertices.iter().position(|&from| from == at)?).copied();
            if let Some(remaining) = if ends { Some(Step(0)) } else { task.remaining(onward) }
                && self.effort_left > 0
                && !(0..agent).any(collides)
                && !self.rule.closes_cycle(action, agent + 1, moved_to)
            {
                self.spend()?;
                let mut next = JointState { ended: next.ended | u8::from(ends) << agent, ..next };
                (next.vertices[agent], next.progress[agent]) = (to, onward.progress);
                self.extend(
                    parent,
                    next,
                    agent + 1,
                    [cost + task.traits.cost(Step((!ends).into())), estimate + task.traits.cost(remaining)],
                )?;
            }
        }
        Ok(())
    }

    /// Counts one move. Running out of memory ends only this search, since that frees the memory.
    fn spend(&mut self) -> Result<(), Limit> {
        self.effort_left -= 1;
        if self.effort_left.is_multiple_of(1024) {
            self.budget.poll()?;
            let nodes = self.nodes.len();
            if nodes > MAX_NODES || self.budget.would_hold(nodes * 4 * size_of::<JointNode>()).is_err() {
                self.effort_left = 0;
            }
        }
        Ok(())
    }

    fn trace(&self, last: u32) -> Vec<Path> {
        let steps = std::iter::successors(Some(last), |&index| {
            (index != 0).then(|| self.nodes[index as usize].parent)
        });
        let path = |agent: usize| {
            let states = steps
                .clone()
                .map(|index| self.nodes[index as usize].state)
                .filter(|state| !state.has_ended(agent));
            let mut path: Path = states.map(|state| state.vertices[agent]).collect();
            path.reverse();
            self.tasks[agent].trim(&path).to_vec()
        };
        (0..self.tasks.len()).map(path).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Plan, violations};
    use crate::testing::{check_seeds, exhaustive, problems};

    #[test]
    fn it_agrees_with_exhaustive_search_whatever_its_effort() {
        check_seeds(600, 0.3, |seed| {
            let (problem, budget) = (problems::any_tiny(seed), Budget::default());
            let tasks = problems::tasks(&problem)?;
            let mut rng = fastrand::Rng::with_seed(!seed);
            let effort = if rng.bool() { rng.u64(1..300) } else { u64::MAX };
            let optimum = exhaustive::optimum(&problem);
            match search(Fleet::new(&problem, &tasks), &Vec::from_iter(tasks.ids()), effort, &budget).unwrap()
            {
                JointOutcome::Plan(paths) => {
                    let plan = Plan { paths: paths.into() };
                    assert!(violations(&problem, &plan).is_empty());
                    assert_eq!(Some(problem.cost(&plan)), optimum);
                }
                JointOutcome::Infeasible => assert_eq!(None, optimum),
                JointOutcome::Unknown(bound) => {
                    assert!(effort < u64::MAX && bound <= optimum.unwrap_or(Cost::MAX))
                }
            }
            Some(())
        });
    }
}
