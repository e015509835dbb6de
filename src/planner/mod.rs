//! Runs the solvers under one budget, and keeps the best plan and bound.

mod contest;
mod finder;
#[cfg(test)]
mod live;
mod outcome;
mod prover;
mod reporter;
mod schedule;
mod score;
mod setup;
#[cfg(test)]
mod soundness;
#[cfg(test)]
mod strategies;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Instant;

use bumpalo_herd::Herd;
use contest::{Cause, Ending, Watcher};
pub use outcome::{Fault, Outcome, Unranked, Verdict};
use reporter::Reporter;
pub use setup::least_memory;
use setup::{Unready, prepare, prepare_to_rank};

use crate::budget::Budget;
pub use crate::cbs::Ranked;
use crate::cbs::select::{Selection, Selector};
use crate::cbs::{self, Ranking, SearchContext, Settings};
use crate::model::{Plan, Problem};
use crate::search::{DistanceCache, Fleet};

/// Makes a selector for each thread of a search.
type Selectors<'s> = &'s (dyn Fn() -> Box<dyn Selector> + Sync);

/// Where the time goes. Each stops as soon as its plan is proved good enough.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// A plan at once, then better plans and bounds.
    BestPlan,
    /// Only CBS, which has no plan until it is done.
    #[default]
    Optimal,
    FirstPlan,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub strategy: Strategy,
    pub settings: Settings,
    pub selection: Selection,
    pub seed: u64,
    /// Stop once the plan costs at most `1 + max_gap` times the bound.
    pub max_gap: f64,
    /// For one search. 0 is taken as 1.
    pub threads: usize,
    /// The plan being driven: any paths, in the order of the agents. It makes `Optimal` act as `BestPlan`.
    pub warm_start: Option<Arc<Plan>>,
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
        self.run(problem, options, budget, &|| options.selection.selector(options.seed), None)
    }

    /// Like `solve`, and tells `listener` what the answer would be so far, whenever that has got better.
    pub fn solve_aloud(
        &self,
        problem: &Problem,
        options: &Options,
        budget: &Budget,
        listener: &mut dyn FnMut(Outcome),
    ) -> Result<Outcome, Fault> {
        let mut reporter = Reporter::new(problem, budget, listener);
        let selectors = &|| options.selection.selector(options.seed);
        self.run(problem, options, budget, selectors, Some(&mut |standing| reporter.see(standing)))
    }

    /// Like `solve`, with the caller's selectors in place of `options.selection`.
    pub fn solve_with(
        &self,
        problem: &Problem,
        options: &Options,
        budget: &Budget,
        selectors: Selectors<'_>,
    ) -> Result<Outcome, Fault> {
        self.run(problem, options, budget, selectors, None)
    }

    fn run(
        &self,
        problem: &Problem,
        options: &Options,
        budget: &Budget,
        selectors: Selectors<'_>,
        watcher: Option<Watcher<'_>>,
    ) -> Result<Outcome, Fault> {
        let tasks = &match prepare(problem, &self.distances, budget) {
            Ok(tasks) => tasks,
            Err(Unready::Infeasible(why)) => return Ok(Outcome::unsearched(Verdict::Infeasible(why), 0)),
            Err(Unready::Stopped(limit, bound)) => {
                return Ok(Outcome::unsearched(Verdict::NoPlan(limit), bound));
            }
        };
        let Options { settings, seed, .. } = *options;
        let (fleet, memory, began) = (Fleet::new(problem, tasks), &Herd::new(), Instant::now());
        let context = SearchContext { fleet, settings, selectors, seed, memory, budget: &budget.part() };
        let Ending { plan, bound, cause, selection_time } = contest::run(context, options, budget, watcher);
        let verdict = match (plan, cause) {
            (None, Cause::Infeasible(agents)) => Verdict::Infeasible(setup::no_way_past(problem, &agents)),
            (None, Cause::Stopped(limit)) => Verdict::NoPlan(limit),
            (None, Cause::GoodEnough) => return Err(Fault::new("the search ended without its plan")),
            (Some(_), Cause::Infeasible(_)) => {
                return Err(Fault::new("a plan was found, and also ruled out"));
            }
            (Some(plan), _) if plan.sum_of_costs() == bound => Verdict::Optimal(plan),
            (Some(plan), Cause::Stopped(limit)) => Verdict::Feasible(plan, Some(limit)),
            (Some(plan), Cause::GoodEnough) => Verdict::Feasible(plan, None),
        };
        let (expanded_nodes, search_time) = (budget.nodes(), began.elapsed());
        Outcome { verdict, lower_bound: bound, expanded_nodes, search_time, selection_time }.checked(problem)
    }

    /// The conflicts among the paths of `plan`, each legal on its own, or else among shortest paths. The paths
    /// come with them.
    pub fn rank(
        &self,
        problem: &Problem,
        plan: Option<&Plan>,
        options: &Options,
        with_features: bool,
        budget: &Budget,
    ) -> Result<(Vec<Ranked>, Plan), Unranked> {
        let tasks = prepare_to_rank(problem, &self.distances, budget).map_err(|unready| match unready {
            Unready::Infeasible(why) => Unranked::Infeasible(why),
            Unready::Stopped(limit, _) => Unranked::Limit(limit),
        })?;
        let Options { settings, seed, .. } = *options;
        let (memory, selectors) = (&Herd::new(), &|| options.selection.selector(seed));
        let context =
            SearchContext { fleet: Fleet::new(problem, &tasks), settings, selectors, seed, memory, budget };
        match cbs::rank(context, plan, with_features).map_err(Unranked::Limit)? {
            Ranking::Conflicts(ranked, paths) => Ok((ranked, paths)),
            Ranking::Stranded(agent) => Err(Unranked::Infeasible(setup::no_way_past(problem, &[agent]))),
        }
    }
}
