//! Prioritised planning: each agent in turn takes its earliest path that avoids those before it.
//!
//! Short tasks go first, so that the others know where they park. Where there is room this beats LaCAM's plan
//! by far. In a crowd it soon gives up.

use std::cmp::Reverse;

use crate::anytime::reserved_paths::{ReservedPaths, delay};
use crate::budget::{Budget, Limit};
use crate::model::{AgentId, Cost, IdVec, Path, Plan, Step, last_step, position};
use crate::search::Fleet;

/// A conflict within this many steps after an agent's committed moves may be one that it cannot avoid.
const EARLY: usize = 8;

pub struct PrioritisedPlanner {
    /// The next agent is last.
    waiting: Vec<AgentId>,
    /// Empty for an agent that waits.
    paths: IdVec<AgentId, Path>,
    /// The total delay that the waiting agents may still have.
    pub spare_delay: Cost,
    reorderings_left: usize,
}

/// How far a search for a plan has got.
pub enum Attempt {
    Done(Plan),
    Failed,
    Paused,
}

impl PrioritisedPlanner {
    /// Plans the whole fleet, for no more than `cost`.
    pub fn to_beat(fleet: Fleet<'_>, cost: Cost) -> Self {
        let (agents, shortest) =
            (fleet.tasks.len(), fleet.tasks.iter().map(|task| task.shortest_cost()).sum::<Cost>());
        let all = Self::to_complete(fleet, IdVec::filled(Path::new(), agents));
        Self { spare_delay: cost - shortest, reorderings_left: 4 + agents / 20, ..all }
    }

    /// Plans the agents whose paths are empty, at any cost.
    pub fn to_complete(fleet: Fleet<'_>, paths: IdVec<AgentId, Path>) -> Self {
        let mut waiting: Vec<_> = paths.ids().filter(|&agent| paths[agent].is_empty()).collect();
        waiting.sort_by_key(|&agent| Reverse(fleet.tasks[agent].shortest));
        Self { reorderings_left: 16 + waiting.len() / 2, waiting, paths, spare_delay: Cost(u32::MAX / 4) }
    }

    /// `reserved` must hold just the paths that were given. It ends with the plan's paths, or empty.
    pub fn plan(
        &mut self,
        reserved: &mut ReservedPaths<'_>,
        budget: &Budget,
        mut pause: impl FnMut() -> bool,
    ) -> Result<Attempt, Limit> {
        while let Some(&agent) = self.waiting.last() {
            budget.poll()?;
            if pause() {
                return Ok(Attempt::Paused);
            }
            if let Some(path) = reserved.add(agent, self.spare_delay) {
                self.spare_delay -= delay(&reserved.fleet.tasks[agent], &path);
                self.paths[agent] = path;
                self.waiting.pop();
            } else if self.reorderings_left == 0 || !self.make_way(agent, reserved) {
                let planned = self.paths.entries().filter(|(_, path)| !path.is_empty());
                planned.for_each(|(agent, path)| reserved.release(agent, path));
                return Ok(Attempt::Failed);
            }
        }
        Ok(Attempt::Done(Plan { paths: std::mem::take(&mut self.paths) }))
    }

    /// Unplans the agents that block a shortest path of `agent`, and queues them after it. False if there are none.
    fn make_way(&mut self, agent: AgentId, reserved: &mut ReservedPaths<'_>) -> bool {
        self.reorderings_left -= 1;
        let Fleet { tasks, .. } = reserved.fleet;
        let (task, release) = (&tasks[agent], tasks[agent].release());
        let descent = std::iter::successors(Some(task.start()), |&state| task.nearer(state).next());
        let direct: Path = descent.map(|state| state.vertex).collect();
        let parks_on = |other: AgentId, path: &Path, from: Step| {
            !tasks[other].leaves() && direct.iter().skip(from.index()).any(|at| Some(at) == path.last())
        };
        let boxes_in = |path: &Path| {
            let mut early = Step(0).onward().zip(path).skip(release.step.index()).take(EARLY);
            early.any(|(step, &at)| at == position(&direct, step) || at == release.vertex)
        };
        let among = |is_in_the_way: &dyn Fn(AgentId, &Path) -> bool| -> Vec<_> {
            let movable =
                self.paths.entries().filter(|&(other, path)| !path.is_empty() && !tasks[other].fixed);
            movable.filter(|&(other, path)| is_in_the_way(other, path)).map(|(other, _)| other).collect()
        };
        let mut blockers = among(&|other, path| parks_on(other, path, last_step(path)) || boxes_in(path));
        if blockers.is_empty() && task.plain().is_none() {
            // Stops and closures can delay it for long, so agents that park or pass later can block it too.
            blockers = among(&|other, path| parks_on(other, path, Step(0)) || path.contains(&release.vertex));
        }
        let before = self.waiting.len() - 1;
        for &other in &blockers {
            let path = std::mem::take(&mut self.paths[other]);
            self.spare_delay += delay(&tasks[other], &path);
            reserved.release(other, &path);
            self.waiting.insert(before, other);
        }
        !blockers.is_empty()
    }
}
