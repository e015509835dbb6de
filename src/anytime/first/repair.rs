//! A first plan from a warm start: its conflict-free paths stay, and the other agents are planned around them.
//!
//! With no warm start it is a fallback for LaCAM, which looks one step ahead and so does not see closures coming.

use fastrand::Rng;

use super::prioritised::{Attempt, PrioritisedPlanner};
use super::warm::WarmStart;
use crate::anytime::reserved_paths::ReservedPaths;
use crate::budget::{Budget, Limit};
use crate::model::{IdVec, Path, Step, last_step};
use crate::search::Fleet;

pub struct Repair<'a> {
    reserved: ReservedPaths<'a>,
    planner: PrioritisedPlanner,
    /// The bytes counted against the budget until this is dropped.
    held: usize,
    budget: &'a Budget,
}

impl<'a> Repair<'a> {
    pub fn new(fleet: Fleet<'a>, warm: &WarmStart, seed: u64, budget: &'a Budget) -> Result<Self, Limit> {
        /// Room to wait, and to go a long way round.
        const SPARE: Step = Step(64);
        let longest =
            fleet.tasks.iter().map(|task| task.min_length()).max().unwrap_or(Step(0)).min(Step(u32::MAX / 4));
        let makespan =
            warm.routes.iter().map(|(_, route)| last_step(route)).fold(longest + longest.0 / 2, Step::max)
                + SPARE;
        let held = ReservedPaths::bytes(fleet, makespan);
        budget.would_hold(held)?;
        let mut reserved = ReservedPaths::new(fleet, makespan, Rng::with_seed(seed));
        let mut paths = IdVec::filled(Path::new(), fleet.tasks.len());
        for (agent, route) in &warm.routes {
            budget.poll()?;
            if reserved.admit(*agent, route) {
                paths[*agent] = route.clone();
            }
        }
        budget.hold(held);
        Ok(Self { reserved, planner: PrioritisedPlanner::to_complete(fleet, paths), held, budget })
    }

    /// Plans until `pause`, which is asked before each agent.
    pub fn plan(&mut self, pause: impl FnMut() -> bool) -> Result<Attempt, Limit> {
        self.planner.plan(&mut self.reserved, self.budget, pause)
    }
}

impl Drop for Repair<'_> {
    fn drop(&mut self) {
        self.budget.release(self.held);
    }
}
