//! A warm start: what is left of the plan that the robots are executing.

use std::cmp::Reverse;

use fastrand::Rng;

use crate::anytime::reserved_paths::ReservedPaths;
use crate::budget::{Budget, Limit};
use crate::model::{AgentId, Path, Plan, Step, VertexId, position};
use crate::search::{Fleet, Task};

/// For each agent whose old path still does its task, the rest of that path. They may collide.
#[derive(Default)]
pub struct WarmStart {
    /// The agents that are closest to the old plan's timing come first.
    pub(super) routes: Vec<(AgentId, Path)>,
}

impl WarmStart {
    /// `driven` may have any paths, and may begin in the past.
    pub fn new(fleet: Fleet<'_>, driven: &Plan) -> Self {
        let agents = || fleet.tasks.entries().zip(driven.paths.iter()).filter(|((_, task), _)| !task.fixed);
        let last = driven.makespan().index();
        let mut votes = vec![0; last + 1];
        let mut parked = vec![0; last + 1];
        for ((_, task), path) in agents() {
            offsets(task, path).for_each(|step| {
                *if step + 1 < path.len() { &mut votes[step] } else { &mut parked[step] } += 1
            });
        }
        // The step of the old plan that most agents are at. One that has arrived is at all later ones too.
        let mut arrived = 0;
        let agreeing = votes.iter().zip(parked).map(|(votes, parked)| {
            arrived += parked;
            votes + arrived
        });
        let now = agreeing.enumerate().min_by_key(|&(_, agents)| Reverse(agents)).map_or(0, |(step, _)| step);

        let rest = |((agent, task), path): ((AgentId, &Task), &Path)| {
            let due = now.min(path.len().checked_sub(1)?);
            let offset = offsets(task, path).min_by_key(|step| step.abs_diff(due))?;
            let mut rest = path[offset..].to_vec();
            rest.resize(rest.len().max(task.prefix.len()), path[path.len() - 1]);
            let is_valid = task.is_done_by(&rest);
            is_valid.then(|| (offset.abs_diff(due), agent, task.trim(&rest).to_vec()))
        };
        let mut routes: Vec<_> = agents().filter_map(rest).collect();
        routes.sort_by_key(|&(lag, ..)| lag);
        Self { routes: routes.into_iter().map(|(_, agent, path)| (agent, path)).collect() }
    }

    /// The agents that have their old routes in `plan`.
    pub fn unchanged_in(&self, plan: &Plan) -> impl Iterator<Item = AgentId> {
        self.routes.iter().filter(|(agent, route)| plan.paths[*agent] == *route).map(|&(agent, _)| agent)
    }

    /// Gives each agent its old route back, if that has no conflict and costs no more. A limit ends this early.
    pub fn restore(&self, fleet: Fleet<'_>, plan: &mut Plan, budget: &Budget) -> Result<(), Limit> {
        if self.routes.is_empty() {
            return Ok(());
        }
        let mut reserved = ReservedPaths::of_plan(fleet, plan, Rng::with_seed(0), budget)?;
        // Restoring one route can make room for another.
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (agent, route) in &self.routes {
                budget.poll()?;
                has_changed |= reserved.prefer(*agent, &mut plan.paths[*agent], route);
            }
        }
        Ok(())
    }
}

/// The steps of an old path at which it has the agent's start, and then its first committed moves.
fn offsets(task: &Task, path: &[VertexId]) -> impl Iterator<Item = usize> {
    const COMPARED: usize = 16;
    (0..path.len()).filter(move |&offset| {
        Step(offset as u32)
            .onward()
            .zip(task.prefix.iter().take(COMPARED))
            .all(|(step, &due)| position(path, step) == due)
    })
}
