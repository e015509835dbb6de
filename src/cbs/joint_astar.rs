//! A joint search for a few agents that are tangled in a small space.
//!
//! CBS resolves such a knot a step at a time, and never ends if it has no plan. A* over the agents' joint
//! positions has a clock that stops once time makes no difference, so it ends either way.
//! Sound and complete on any graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;
use rustc_hash::FxBuildHasher;

use crate::budget::{Budget, Limit};
use crate::model::{AgentId, Cost, Graph, Path, Rules, Step, VertexId};
use crate::search::{Fleet, GONE, Progress, Task, TimedState, ring};

/// The most agents in a knot.
pub const MAX_AGENTS: usize = 6;

/// A search gives up at this many states, some 150 MiB: its tables would take too long to grow further.
const MOST_LABELS: usize = 900_000;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct State {
    places: [VertexId; MAX_AGENTS],
    progress: [Progress; MAX_AGENTS],
    clock: Step,
    /// One bit for each agent whose path has ended, and that pays no more.
    ended: u8,
}

impl State {
    fn spot(&self, agent: usize) -> TimedState {
        TimedState { step: self.clock, vertex: self.places[agent], progress: self.progress[agent] }
    }

    fn has_ended(&self, agent: usize) -> bool {
        self.ended >> agent & 1 == 1
    }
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
    fleet: Fleet<'_>,
    agents: &[AgentId],
    effort: u64,
    budget: &Budget,
) -> Result<Untangled, Limit> {
    let tasks: Vec<_> = agents.iter().map(|&agent| &fleet.tasks[agent]).collect();
    let mut start = State::default();
    for (agent, task) in tasks.iter().enumerate() {
        (start.places[agent], start.progress[agent]) = (task.start().vertex, task.start().progress);
    }
    let estimate = tasks.iter().map(|task| task.shortest).sum();
    let mut search = Search {
        graph: fleet.map.graph(),
        rules: fleet.rules,
        settles: tasks.iter().map(|task| task.settles()).max().unwrap_or(0),
        labels: vec![Label { state: start, cost: 0, parent: 0 }],
        cheapest: HashMap::from_iter([(start, 0)]),
        open: BinaryHeap::from([Reverse((estimate, estimate, 0))]),
        effort_left: effort,
        budget,
        tasks,
    };
    while let Some(Reverse((bound, estimate, index))) = search.open.pop() {
        let Label { state, cost, .. } = search.labels[index as usize];
        let may_end =
            |(agent, task): (usize, &&Task)| state.has_ended(agent) || task.may_end(state.spot(agent));
        if estimate == 0 && search.tasks.iter().enumerate().all(may_end) {
            return Ok(Untangled::Plan(search.trace(index)));
        }
        if search.cheapest[&state] == cost {
            search.extend(
                index,
                State { clock: search.settles.min(state.clock + 1), ..state },
                0,
                [cost, 0],
            )?;
        }
        if search.effort_left == 0 {
            return Ok(Untangled::Unknown(bound));
        }
    }
    Ok(Untangled::NoPlanExists)
}

/// Some of `suspects`, the likeliest first, that have no plan even on their own: as few as can be shown.
pub fn infeasible_subset(
    fleet: Fleet<'_>,
    suspects: &[AgentId],
    effort: u64,
    budget: &Budget,
) -> Result<Option<Vec<AgentId>>, Limit> {
    for size in 2..=suspects.len().min(MAX_AGENTS) {
        match untangle(fleet, &suspects[..size], effort, budget)? {
            Untangled::Plan(_) => {}
            Untangled::NoPlanExists => {
                return Ok(Some(culprits(fleet, &suspects[..size], effort, budget)));
            }
            Untangled::Unknown(_) => break,
        }
    }
    Ok(None)
}

/// `agents`, who have no plan, less those without whom the rest are shown to have none either.
pub fn culprits(fleet: Fleet<'_>, agents: &[AgentId], effort: u64, budget: &Budget) -> Vec<AgentId> {
    let mut culprits = agents.to_vec();
    for &agent in agents.iter().filter(|_| agents.len() <= MAX_AGENTS + 1) {
        let rest: Vec<_> = culprits.iter().copied().filter(|&other| other != agent).collect();
        if let Ok(Untangled::NoPlanExists) = untangle(fleet, &rest, effort, budget) {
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
    rules: Rules,
    settles: Step,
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
            if self.rules.forbid_rings && self.rotates(parent, &next) {
                return Ok(());
            }
            let cheapest = self.cheapest.entry(next).or_insert(Cost::MAX);
            if cost < *cheapest {
                *cheapest = cost;
                self.open.push(Reverse((cost + estimate, estimate, self.labels.len() as u32)));
                self.labels.push(Label { state: next, cost, parent });
            }
            return Ok(());
        };
        let now = self.labels[parent as usize].state;
        let (spot, has_ended) = (now.spot(agent), now.has_ended(agent));
        let end = (has_ended || task.may_end(spot)).then_some(if task.leaves() { GONE } else { spot.vertex });
        // To leave is never worse than to go on.
        let goes_on = !has_ended && end != Some(GONE);
        let moves = goes_on.then(|| task.moves(self.graph, spot)).into_iter().flatten();
        for (to, ends) in moves.map(|to| (to, false)).chain(end.map(|to| (to, true))) {
            let onward = task.next(spot, to);
            let collides = |other: usize| {
                let meet = |a, b| a == b && a != GONE;
                let (follows, leads) = (meet(to, now.places[other]), meet(next.places[other], spot.vertex));
                meet(next.places[other], to)
                    || if self.rules.forbid_following { follows || leads } else { follows && leads }
            };
            if let Some(remaining) = if ends { Some(0) } else { task.remaining(onward) }
                && self.effort_left > 0
                && !(0..agent).any(collides)
            {
                self.spend()?;
                let mut next = State { ended: next.ended | u8::from(ends) << agent, ..next };
                (next.places[agent], next.progress[agent]) = (to, onward.progress);
                self.extend(parent, next, agent + 1, [cost + Cost::from(!ends), estimate + remaining])?;
            }
        }
        Ok(())
    }

    fn rotates(&self, parent: u32, next: &State) -> bool {
        let moves = self.labels[parent as usize].state.places.into_iter().zip(next.places);
        let mut moves: Vec<_> =
            moves.filter(|(from, to)| from != to).map(|(from, to)| ([from, to], ())).collect();
        ring::among(&mut moves).is_some()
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
        let path = |agent: usize| {
            let mut path: Path =
                steps.clone().map(|index| self.labels[index as usize].state.places[agent]).collect();
            path.reverse();
            path.retain(|&place| place != GONE);
            self.tasks[agent].trim(&path).to_vec()
        };
        (0..self.tasks.len()).map(path).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::{Plan, violations};
    use crate::testing::{cases, exhaustive, problems};

    proptest! {
        #![proptest_config(cases(600))]

        #[test]
        fn it_agrees_with_exhaustive_search_whatever_its_effort(seed: u64, effort in prop_oneof![1..300_u64, Just(u64::MAX)]) {
            let (problem, budget) = (problems::tiny_or_live(seed), Budget::default());
            let Some(tasks) = problems::tasks(&problem) else { return Ok(()) };
            let optimum = exhaustive::optimum(&problem);
            match untangle(Fleet::new(&problem, &tasks), &Vec::from_iter(tasks.ids()), effort, &budget).unwrap() {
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
