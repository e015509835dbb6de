//! Conflict-free paths in a reservation table, and the search for one more.

use fastrand::Rng;

use crate::model::{AgentId, Cost, Path, Plan, Step, VertexId};
use crate::search::{EarliestArrival, Fleet, ReservationTable, Task};

/// An agent that has no path here still has its start and its committed moves reserved.
pub struct ReservedPaths<'a> {
    pub fleet: Fleet<'a>,
    table: ReservationTable<'a>,
    search: EarliestArrival<'a>,
    rng: Rng,
}

impl<'a> ReservedPaths<'a> {
    /// No paths yet, and room for some that are a little longer than `makespan`.
    pub fn new(fleet: Fleet<'a>, makespan: Step, rng: Rng) -> Self {
        let table = ReservationTable::new(fleet.map, fleet.rule, horizon(makespan));
        let mut paths = Self { fleet, table, search: EarliestArrival::new(fleet.map), rng };
        fleet.tasks.ids().for_each(|agent| paths.change_prefix(agent, true));
        paths
    }

    /// The memory that `new` takes.
    pub fn bytes(fleet: Fleet<'_>, makespan: Step) -> usize {
        ReservationTable::bytes(fleet.map, horizon(makespan))
    }

    /// Finds and adds the agent's earliest path, if one costs at most `delay` more than its shortest.
    pub fn add(&mut self, agent: AgentId, delay: Cost) -> Option<Path> {
        let task = &self.fleet.tasks[agent];
        if task.fixed {
            return Some(task.prefix.clone());
        }
        let latest = task.shortest + task.traits.steps(delay);
        self.change_prefix(agent, false);
        let path = self.search.path(task, &self.table, latest, &mut self.rng);
        self.reserve_or_prefix(agent, path.as_deref());
        path
    }

    /// Adds a path for the agent's task if it conflicts with no other. Returns whether it did so.
    pub fn admit(&mut self, agent: AgentId, path: &[VertexId]) -> bool {
        self.change_prefix(agent, false);
        let is_clear = self.table.is_clear(path, !self.fleet.tasks[agent].leaves());
        self.reserve_or_prefix(agent, is_clear.then_some(path));
        is_clear
    }

    /// Replaces the agent's `path` by `other` if that costs no more and has no conflict. Returns whether it did.
    pub fn prefer(&mut self, agent: AgentId, path: &mut Path, other: &[VertexId]) -> bool {
        if other.len() > path.len() || other == path {
            return false;
        }
        self.release(agent, path);
        let is_admitted = self.admit(agent, other);
        if is_admitted {
            other.clone_into(path)
        } else {
            self.reserve(agent, path)
        }
        is_admitted
    }

    /// Adds a path that has no conflict.
    pub fn reserve(&mut self, agent: AgentId, path: &[VertexId]) {
        self.change_prefix(agent, false);
        self.reserve_or_prefix(agent, Some(path));
    }

    pub fn release(&mut self, agent: AgentId, path: &[VertexId]) {
        self.table.change(path, !self.fleet.tasks[agent].leaves(), false);
        self.change_prefix(agent, true);
    }

    /// The search effort so far. Unlike time, it is the same in every run.
    pub fn work(&self) -> u64 {
        self.search.work
    }

    /// Whether the table holds just the plan's paths: releasing them must leave it empty. For debug checks.
    pub fn holds_only(&mut self, plan: &Plan) -> bool {
        let Fleet { map, tasks, .. } = self.fleet;
        let paths = || plan.paths.iter().zip(tasks.iter());
        paths().for_each(|(path, task)| self.table.change(path, !task.leaves(), false));
        let is_empty = map.vertices().all(|vertex| self.table.free_from(vertex) == 0);
        paths().for_each(|(path, task)| self.table.change(path, !task.leaves(), true));
        is_empty
    }

    fn reserve_or_prefix(&mut self, agent: AgentId, path: Option<&[VertexId]>) {
        match path {
            Some(path) => self.table.change(path, !self.fleet.tasks[agent].leaves(), true),
            None => self.change_prefix(agent, true),
        }
    }

    fn change_prefix(&mut self, agent: AgentId, reserve: bool) {
        let task = &self.fleet.tasks[agent];
        self.table.change(&task.prefix, task.fixed && !task.leaves(), reserve);
    }
}

/// How much more `path` costs than the task's shortest path.
pub fn delay(task: &Task, path: &[VertexId]) -> Cost {
    task.cost(path) - task.shortest_cost()
}

/// Leaves slack, since a plan with a lower sum of costs can have a longer makespan.
fn horizon(makespan: Step) -> Step {
    makespan + makespan.0 / 8 + 16
}
