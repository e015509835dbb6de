//! Prioritised planning: each agent in turn takes its earliest path past those before it.
//!
//! Short tasks go first, so that the others know where they park. Where there is room this beats LaCAM's plan
//! by far. In a crowd it soon gives up.

use super::traffic::Traffic;
use crate::model::{AgentId, Cost, IdVec, Path, Plan};
use crate::search::{Budget, Limit};

/// An agent that is met within this many steps of its start may have had no way to dodge.
const EARLY: usize = 8;

pub struct Priority {
    /// The next agent is last.
    waiting: Vec<AgentId>,
    /// Empty for an agent that waits.
    paths: IdVec<AgentId, Path>,
    /// What is left of the delay of the plan to beat.
    spare: Cost,
    setbacks_left: usize,
}

pub enum Progress {
    Done(Plan),
    GaveUp,
    Paused,
}

impl Priority {
    pub fn new(traffic: &Traffic<'_>, cost_to_beat: Cost) -> Self {
        let tasks = traffic.fleet.tasks;
        let mut waiting: Vec<_> = tasks.ids().collect();
        waiting.sort_by_key(|&agent| std::cmp::Reverse(tasks[agent].shortest));
        let spare = cost_to_beat - tasks.iter().map(|task| task.shortest).sum::<Cost>();
        Self {
            waiting,
            paths: IdVec::filled(Path::new(), tasks.len()),
            spare,
            setbacks_left: 4 + tasks.len() / 20,
        }
    }

    /// `traffic` must be empty at first. It ends with the plan's paths, or empty again.
    pub fn plan(
        &mut self,
        traffic: &mut Traffic<'_>,
        budget: &Budget,
        mut pause: impl FnMut() -> bool,
    ) -> Result<Progress, Limit> {
        while let Some(&agent) = self.waiting.last() {
            budget.poll()?;
            if pause() {
                return Ok(Progress::Paused);
            }
            if let Some(path) = traffic.add(agent, self.spare) {
                self.spare -= traffic.fleet.delay(agent, &path);
                self.paths[agent] = path;
                self.waiting.pop();
            } else if self.setbacks_left == 0 || !self.make_way(agent, traffic) {
                self.paths.iter().filter(|path| !path.is_empty()).for_each(|path| traffic.toggle(path));
                return Ok(Progress::GaveUp);
            }
        }
        Ok(Progress::Done(Plan { paths: std::mem::take(&mut self.paths) }))
    }

    /// Has those who stand in a shortest path of `agent` wait until after it. Says whether there were any.
    fn make_way(&mut self, agent: AgentId, traffic: &mut Traffic<'_>) -> bool {
        self.setbacks_left -= 1;
        let (fleet, before) = (traffic.fleet, self.waiting.len());
        let descent = |&at: &_| fleet.nearer(agent, at).next();
        let direct: Path = std::iter::successors(Some(fleet.tasks[agent].start), descent).collect();
        for other in self.paths.ids() {
            let path = &self.paths[other];
            let parks_in_the_way =
                path.last().is_some_and(|goal| direct.iter().skip(path.len() - 1).any(|at| at == goal));
            let boxes_in =
                path.iter().zip(&direct).take(EARLY).any(|(at, own)| at == own || *at == direct[0]);
            if parks_in_the_way || boxes_in {
                self.spare += fleet.delay(other, path);
                traffic.toggle(&std::mem::take(&mut self.paths[other]));
                self.waiting.insert(before - 1, other);
            }
        }
        self.waiting.len() > before
    }
}
