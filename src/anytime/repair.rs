//! A first plan from the routes being driven: those that are clear stay, and the other agents plan around them.
//!
//! With no routes it is the second opinion on a live fleet, as it sees closures coming and LaCAM does not.

use fastrand::Rng;

use super::Routes;
use super::priority::{Attempt, Priority};
use super::traffic::Traffic;
use crate::budget::{Budget, Limit};
use crate::model::{IdVec, Path, Step, path_cost};
use crate::search::Fleet;

pub struct Repair<'a> {
    traffic: Traffic<'a>,
    priority: Priority,
    /// The bytes counted against the budget.
    held: usize,
    budget: &'a Budget,
}

impl<'a> Repair<'a> {
    pub fn new(fleet: Fleet<'a>, routes: &Routes, seed: u64, budget: &'a Budget) -> Result<Self, Limit> {
        /// Room to wait, and to go a long way round.
        const SPARE: Step = 64;
        let longest = fleet.tasks.iter().map(|task| task.lower_bound()).max().unwrap_or(0).min(Step::MAX / 4);
        let makespan =
            routes.iter().map(|(_, route)| path_cost(route)).fold(longest + longest / 2, Step::max) + SPARE;
        let held = Traffic::bytes(fleet, makespan);
        budget.would_hold(held)?;
        let mut traffic = Traffic::new(fleet, makespan, Rng::with_seed(seed));
        let mut paths = IdVec::filled(Path::new(), fleet.tasks.len());
        for (agent, route) in routes.iter() {
            budget.poll()?;
            if traffic.admit(*agent, route) {
                paths[*agent] = route.clone();
            }
        }
        budget.hold(held);
        Ok(Self { traffic, priority: Priority::to_complete(fleet, paths), held, budget })
    }

    /// Plans on until `pause`, which is asked before each agent.
    pub fn plan(&mut self, pause: impl FnMut() -> bool) -> Result<Attempt, Limit> {
        self.priority.plan(&mut self.traffic, self.budget, pause)
    }
}

impl Drop for Repair<'_> {
    fn drop(&mut self) {
        self.budget.release(self.held);
    }
}
