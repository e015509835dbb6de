//! Runs the solvers under one budget, and keeps the best plan and bound.

mod outcome;
mod setup;
#[cfg(test)]
mod soundness;
#[cfg(test)]
mod tests;

use bumpalo_herd::Herd;
pub use outcome::{Fault, Outcome, Unranked, Verdict};
use setup::{Unready, prepare};

pub use crate::cbs::Ranked;
use crate::cbs::select::{Selection, Selector};
use crate::cbs::{self, Commission, Conclusion, Settings, Solver};
use crate::model::{Plan, Problem};
use crate::search::{Budget, DistanceCache};

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub settings: Settings,
    pub selection: Selection,
    pub seed: u64,
    /// Stop once the plan costs at most `1 + max_gap` times the bound.
    pub max_gap: f64,
    /// For one search. 0 is taken as 1.
    pub threads: usize,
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
        let Options { settings, seed, .. } = *options;
        let memory = &Herd::new();
        let commission =
            Commission { map: &problem.map, tasks: &tasks, settings, selectors, seed, memory, budget };
        let mut solver = match Solver::new(commission, options.threads) {
            Ok(solver) => solver,
            Err(limit) => {
                return Ok(Outcome::unsearched(
                    Verdict::NoPlan(limit),
                    tasks.iter().map(|task| task.shortest).sum(),
                ));
            }
        };
        let verdict = match solver.solve(options.max_gap) {
            Ok(Conclusion::Solved(plan)) if plan.sum_of_costs() == solver.bound() => Verdict::Optimal(plan),
            Ok(Conclusion::Solved(plan)) => Verdict::Feasible(plan, None),
            Ok(Conclusion::Infeasible(agents)) => Verdict::Infeasible(setup::no_way_past(problem, &agents)),
            Err(limit) => Verdict::NoPlan(limit),
        };
        let (lower_bound, selection_time) = (solver.bound(), solver.selection_time());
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
        let Options { settings, seed, .. } = *options;
        let (memory, selectors) = (&Herd::new(), &|| options.selection.selector(seed));
        let commission =
            Commission { map: &problem.map, tasks: &tasks, settings, selectors, seed, memory, budget };
        cbs::rank(commission, plan, with_features).map_err(Unranked::Limit)
    }
}
