//! Passes on each better plan or lower bound, but not so often that it slows the search.

use std::time::{Duration, Instant};

use super::outcome::{Outcome, Verdict};
use crate::budget::{Budget, Limit};
use crate::model::{Cost, Plan, Problem};

const SHORTEST_PAUSE: Duration = Duration::from_millis(50);

/// The pause after a report is at least this many times as long as the report took.
const PAUSE_PER_REPORT: u32 = 20;

pub struct Reporter<'r> {
    problem: &'r Problem,
    budget: &'r Budget,
    listener: &'r mut dyn FnMut(Outcome),
    /// The cost and the lower bound last reported.
    reported: (Option<Cost>, Cost),
    quiet_until: Instant,
}

impl<'r> Reporter<'r> {
    pub fn new(problem: &'r Problem, budget: &'r Budget, listener: &'r mut dyn FnMut(Outcome)) -> Self {
        Self { problem, budget, listener, reported: (None, Cost(0)), quiet_until: Instant::now() }
    }

    /// Reports what the answer would be if time ran out now. The first plan never waits.
    pub fn report(&mut self, plan: Option<&Plan>, bound: Cost) {
        let began = Instant::now();
        let is_first_plan = plan.is_some() && self.reported.0.is_none();
        if (began < self.quiet_until && !is_first_plan) || !self.budget.has_time_to_report() {
            return;
        }
        let current = (plan.map(|plan| self.problem.cost(plan)), bound);
        // A plan that has met its bound is about to be the answer.
        if std::mem::replace(&mut self.reported, current) == current || current.0 == Some(bound) {
            return;
        }
        let verdict = plan
            .map_or(Verdict::NoPlan(Limit::Time), |plan| Verdict::Feasible(plan.clone(), Some(Limit::Time)));
        let outcome = Outcome { expanded_nodes: self.budget.nodes(), ..Outcome::unsearched(verdict, bound) };
        // A faulty plan is withheld here, and fails the call if it is still the best at the end.
        if let Ok(outcome) = outcome.checked(self.problem) {
            (self.listener)(outcome);
        }
        self.quiet_until = Instant::now() + SHORTEST_PAUSE.max(began.elapsed() * PAUSE_PER_REPORT);
    }
}
