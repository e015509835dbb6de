//! Prioritised planning: each agent in turn takes its earliest path past those before it.
//!
//! Short tasks go first, so that the others know where they park. Where there is room this beats LaCAM's plan
//! by far. In a crowd it soon gives up.

use std::cmp::Reverse;

use super::delay;
use super::traffic::Traffic;
use crate::budget::{Budget, Limit};
use crate::model::{AgentId, Cost, IdVec, Path, Plan, Step, path_cost, position};
use crate::search::Fleet;

/// An agent that is met within this many steps of its release may have had no way to dodge.
const EARLY: Step = 8;

pub struct Priority {
    /// The next agent is last.
    waiting: Vec<AgentId>,
    /// Empty for an agent that waits.
    paths: IdVec<AgentId, Path>,
    /// The delay that the waiting agents may have between them.
    spare: Cost,
    setbacks_left: usize,
}

pub enum Attempt {
    Done(Plan),
    GaveUp,
    Paused,
}

impl Priority {
    /// Plans the whole fleet, for no more than `cost`.
    pub fn to_beat(fleet: Fleet<'_>, cost: Cost) -> Self {
        let (agents, shortest) =
            (fleet.tasks.len(), fleet.tasks.iter().map(|task| task.shortest).sum::<Cost>());
        let all = Self::to_complete(fleet, IdVec::filled(Path::new(), agents));
        Self { spare: cost - shortest, setbacks_left: 4 + agents / 20, ..all }
    }

    /// Plans the agents whose paths are empty, at any cost.
    pub fn to_complete(fleet: Fleet<'_>, paths: IdVec<AgentId, Path>) -> Self {
        let mut waiting: Vec<_> = paths.ids().filter(|&agent| paths[agent].is_empty()).collect();
        waiting.sort_by_key(|&agent| Reverse(fleet.tasks[agent].shortest));
        Self { setbacks_left: 16 + waiting.len() / 2, waiting, paths, spare: Cost::MAX / 4 }
    }

    /// `traffic` must hold just the paths that were given. It ends with the plan's paths, or empty.
    pub fn plan(
        &mut self,
        traffic: &mut Traffic<'_>,
        budget: &Budget,
        mut pause: impl FnMut() -> bool,
    ) -> Result<Attempt, Limit> {
        while let Some(&agent) = self.waiting.last() {
            budget.poll()?;
            if pause() {
                return Ok(Attempt::Paused);
            }
            if let Some(path) = traffic.add(agent, self.spare) {
                self.spare -= delay(&traffic.fleet.tasks[agent], &path);
                self.paths[agent] = path;
                self.waiting.pop();
            } else if self.setbacks_left == 0 || !self.make_way(agent, traffic) {
                let planned = self.paths.entries().filter(|(_, path)| !path.is_empty());
                planned.for_each(|(agent, path)| traffic.toggle(agent, path));
                return Ok(Attempt::GaveUp);
            }
        }
        Ok(Attempt::Done(Plan { paths: std::mem::take(&mut self.paths) }))
    }

    /// Has those who stand in a shortest path of `agent` wait until after it. Says whether there were any.
    fn make_way(&mut self, agent: AgentId, traffic: &mut Traffic<'_>) -> bool {
        self.setbacks_left -= 1;
        let Fleet { map, tasks, .. } = traffic.fleet;
        let (task, release) = (&tasks[agent], tasks[agent].release());
        let descent =
            std::iter::successors(Some(task.start()), |&spot| task.nearer(map.graph(), spot).next());
        let direct: Path = descent.map(|spot| spot.vertex).collect();
        let parks_on = |other: AgentId, path: &Path, from: Step| {
            !tasks[other].leaves() && direct.iter().skip(from as usize).any(|at| Some(at) == path.last())
        };
        let boxes_in = |path: &Path| {
            let mut early = (0..).zip(path).skip(release.step as usize).take(EARLY as usize);
            early.any(|(step, &at)| at == position(&direct, step) || at == release.vertex)
        };
        let among = |is_in_the_way: &dyn Fn(AgentId, &Path) -> bool| -> Vec<_> {
            let movable =
                self.paths.entries().filter(|&(other, path)| !path.is_empty() && !tasks[other].fixed);
            movable.filter(|&(other, path)| is_in_the_way(other, path)).map(|(other, _)| other).collect()
        };
        let mut blockers = among(&|other, path| parks_on(other, path, path_cost(path)) || boxes_in(path));
        if blockers.is_empty() && task.plain().is_none() {
            // It may be held up for long, and be overtaken by those who park later or pass later.
            blockers = among(&|other, path| parks_on(other, path, 0) || path.contains(&release.vertex));
        }
        let before = self.waiting.len() - 1;
        for &other in &blockers {
            let path = std::mem::take(&mut self.paths[other]);
            self.spare += delay(&tasks[other], &path);
            traffic.toggle(other, &path);
            self.waiting.insert(before, other);
        }
        !blockers.is_empty()
    }
}
