//! Runs the solvers under one budget, and keeps the best plan and bound.

mod outcome;
mod setup;
#[cfg(test)]
mod tests;

use bumpalo::Bump;
pub use outcome::{Fault, Outcome, Unranked, Verdict};
use setup::{Unready, prepare};

pub use crate::cbs::Ranked;
use crate::cbs::select::{Selection, Selector};
use crate::cbs::{Conclusion, Settings, Solver};
use crate::model::{Plan, Problem};
use crate::search::{Budget, DistanceCache};

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub settings: Settings,
    pub selection: Selection,
    pub seed: u64,
    /// Stop once the plan costs at most `1 + max_gap` times the bound.
    pub max_gap: f64,
}

/// Answers any number of calls at once. It keeps nothing between them but distance tables.
pub struct Planner {
    distances: DistanceCache,
}

impl Planner {
    pub fn new(cache_bytes: usize) -> Self {
        Self { distances: DistanceCache::new(cache_bytes) }
    }

    /// The best that can be said of `problem` within the budget. Any plan in it has passed the checker.
    pub fn solve(&self, problem: &Problem, options: &Options, budget: &Budget) -> Result<Outcome, Fault> {
        self.solve_with(problem, options, budget, &|| options.selection.selector(options.seed))
    }

    /// Like `solve`, with the caller's selectors in place of `options.selection`.
    pub fn solve_with(
        &self,
        problem: &Problem,
        options: &Options,
        budget: &Budget,
        selectors: &(dyn Fn() -> Box<dyn Selector> + Sync),
    ) -> Result<Outcome, Fault> {
        let tasks = match prepare(problem, &self.distances, budget) {
            Ok(tasks) => tasks,
            Err(Unready::Infeasible(why)) => return Ok(Outcome::unsearched(Verdict::Infeasible(why), 0)),
            Err(Unready::Stopped(limit, bound)) => {
                return Ok(Outcome::unsearched(Verdict::NoPlan(limit), bound));
            }
        };
        let memory = Bump::new();
        let solver =
            Solver::new(&problem.map, &tasks, options.settings, selectors(), options.seed, &memory, budget);
        let report = solver.solve(options.max_gap);
        let verdict = match (report.plan, report.conclusion) {
            (Some(plan), _) if plan.sum_of_costs() == report.lower_bound => Verdict::Optimal(plan),
            (Some(plan), Conclusion::Stopped(limit)) => Verdict::Feasible(plan, Some(limit)),
            (Some(plan), _) => Verdict::Feasible(plan, None),
            (None, Conclusion::Stopped(limit)) => Verdict::NoPlan(limit),
            (None, Conclusion::Infeasible(agents)) => {
                Verdict::Infeasible(setup::no_way_past(problem, &agents))
            }
            (None, Conclusion::Solved) => return Err(Fault::new("the search ended without its plan")),
        };
        let (lower_bound, selection_time) = (report.lower_bound, report.selection_time);
        Outcome { verdict, lower_bound, expanded_nodes: budget.nodes(), selection_time }.checked(problem)
    }

    /// The conflicts among the paths of `plan`, each legal on its own, or else among shortest paths.
    pub fn rank(
        &self,
        problem: &Problem,
        plan: Option<&Plan>,
        options: &Options,
        with_features: bool,
        budget: &Budget,
    ) -> Result<Vec<Ranked>, Unranked> {
        let tasks = prepare(problem, &self.distances, budget).map_err(|unready| match unready {
            Unready::Infeasible(why) => Unranked::Infeasible(why),
            Unready::Stopped(limit, _) => Unranked::Limit(limit),
        })?;
        let (memory, selector) = (Bump::new(), options.selection.selector(options.seed));
        let solver =
            Solver::new(&problem.map, &tasks, options.settings, selector, options.seed, &memory, budget);
        solver.rank(plan, with_features).map_err(Unranked::Limit)
    }
}
