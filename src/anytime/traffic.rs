//! Paths that are clear of each other, and the search for one more.

use fastrand::Rng;

use super::Fleet;
use crate::model::{AgentId, Cost, Path, Plan, Step, VertexId};
use crate::search::{Earliest, Reservations};

pub struct Traffic<'a> {
    pub fleet: Fleet<'a>,
    reserved: Reservations<'a>,
    finder: Earliest<'a>,
    rng: Rng,
}

impl<'a> Traffic<'a> {
    /// No paths yet, and room for those of `plan` or of any like it.
    pub fn new(fleet: Fleet<'a>, plan: &Plan, rng: Rng) -> Self {
        Self {
            fleet,
            reserved: Reservations::new(fleet.map, horizon(plan)),
            finder: Earliest::new(fleet.map),
            rng,
        }
    }

    /// What `new` takes.
    pub fn bytes(fleet: Fleet<'_>, plan: &Plan) -> usize {
        Reservations::bytes(fleet.map, horizon(plan))
    }

    /// Finds and adds the agent's earliest path, if one is at most `delay` longer than its shortest.
    pub fn add(&mut self, agent: AgentId, delay: Cost) -> Option<Path> {
        let task = &self.fleet.tasks[agent];
        let path = self.finder.path(task, &self.reserved, task.shortest + delay, &mut self.rng)?;
        self.reserved.toggle(&path);
        Some(path)
    }

    /// Takes a path out, or puts one in that is clear of the others.
    pub fn toggle(&mut self, path: &[VertexId]) {
        self.reserved.toggle(path);
    }

    /// A measure of the time spent searching that repeats exactly.
    pub fn work(&self) -> u64 {
        self.finder.work
    }
}

/// A cheaper plan can have a longer path.
fn horizon(plan: &Plan) -> Step {
    plan.makespan() + plan.makespan() / 8 + 16
}
