//! Paths that are clear of each other, and the search for one more.

use fastrand::Rng;

use crate::model::{AgentId, Cost, Path, Step, VertexId};
use crate::search::{EarliestArrival, Fleet, ReservationTable};

/// An agent that has no path here still has its start and its committed moves reserved.
pub struct Traffic<'a> {
    pub fleet: Fleet<'a>,
    reserved: ReservationTable<'a>,
    finder: EarliestArrival<'a>,
    rng: Rng,
}

impl<'a> Traffic<'a> {
    /// No paths yet, and room for some that are a little longer than `makespan`.
    pub fn new(fleet: Fleet<'a>, makespan: Step, rng: Rng) -> Self {
        let reserved = ReservationTable::new(fleet.map, fleet.rules, horizon(makespan));
        let mut traffic = Self { fleet, reserved, finder: EarliestArrival::new(fleet.map), rng };
        fleet.tasks.ids().for_each(|agent| traffic.toggle_prefix(agent));
        traffic
    }

    /// What `new` takes.
    pub fn bytes(fleet: Fleet<'_>, makespan: Step) -> usize {
        ReservationTable::bytes(fleet.map, horizon(makespan))
    }

    /// Finds and adds the agent's earliest path, if one is at most `delay` longer than its shortest.
    pub fn add(&mut self, agent: AgentId, delay: Cost) -> Option<Path> {
        let task = &self.fleet.tasks[agent];
        if task.fixed {
            return Some(task.prefix.clone());
        }
        self.toggle_prefix(agent);
        let path = self.finder.path(task, &self.reserved, task.shortest + delay, &mut self.rng);
        self.toggle_prefix(agent);
        path.inspect(|path| self.toggle(agent, path))
    }

    /// Adds a path for the agent's task if it is clear of the others. Says whether it was.
    pub fn admit(&mut self, agent: AgentId, path: &[VertexId]) -> bool {
        self.toggle_prefix(agent);
        let is_clear = self.reserved.is_clear(path, !self.fleet.tasks[agent].leaves());
        self.toggle_prefix(agent);
        if is_clear {
            self.toggle(agent, path);
        }
        is_clear
    }

    /// Puts `other` in the place of the agent's `path`, if it costs no more and is clear. Says whether it did.
    pub fn prefer(&mut self, agent: AgentId, path: &mut Path, other: &[VertexId]) -> bool {
        if other.len() > path.len() || other == path {
            return false;
        }
        self.toggle(agent, path);
        let is_admitted = self.admit(agent, other);
        if is_admitted {
            other.clone_into(path)
        } else {
            self.toggle(agent, path)
        }
        is_admitted
    }

    /// Takes the agent's path out, or puts one in that is clear of the others.
    pub fn toggle(&mut self, agent: AgentId, path: &[VertexId]) {
        self.toggle_prefix(agent);
        self.reserved.toggle(path, !self.fleet.tasks[agent].leaves());
    }

    /// A measure of the time spent searching that repeats exactly.
    pub fn work(&self) -> u64 {
        self.finder.work
    }

    fn toggle_prefix(&mut self, agent: AgentId) {
        let task = &self.fleet.tasks[agent];
        self.reserved.toggle(&task.prefix, task.fixed && !task.leaves());
    }
}

/// A cheaper plan can have a longer path.
fn horizon(makespan: Step) -> Step {
    makespan + makespan / 8 + 16
}
