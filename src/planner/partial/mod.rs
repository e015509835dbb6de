//! Partial plans, on top of the ordinary solve: it is run again with other agents deferred until it has a plan.
//!
//! Proofs choose those agents (`cores`). If time runs short first, all are deferred and then added back
//! (`rescue`).

mod attempts;
mod cores;
mod one_by_one;
mod rescue;

use std::time::Instant;

pub use attempts::Attempts;
use cores::{Cores, HittingSet};

use super::blocker::Blocker;
use super::outcome::{Fault, Outcome, Verdict};
use crate::budget::{Budget, Limit};
use crate::model::Cost;

/// With no plan by this share of the time, the rest goes to moving as many agents as can be.
const SHARE_FOR_PROOFS: f64 = 0.7;

pub fn solve(mut attempts: Attempts<'_, '_>) -> Result<Outcome, Fault> {
    let (budget, began) = (attempts.budget, Instant::now());
    let outcome = defer_fewest(&mut attempts, began)?;
    // One attempt knows only its own time, and does not count its set-up.
    let search_time = if outcome.deferred().is_empty() { outcome.search_time } else { began.elapsed() };
    Ok(Outcome { expanded_nodes: budget.nodes(), search_time, ..outcome })
}

fn defer_fewest(attempts: &mut Attempts<'_, '_>, began: Instant) -> Result<Outcome, Fault> {
    let Attempts { problem, options, budget, .. } = *attempts;
    let mut deferred = problem.closed_in();
    attempts.blockers.extend(deferred.iter().map(|&agent| Blocker::closed_in(problem, agent)));
    let mut cores = Cores::new(problem, options.warm_start.as_deref(), deferred.clone());
    let (limit, bound) = loop {
        let tried = problem.deferring(&deferred);
        let outcome = attempts.watched(&tried, options, began, SHARE_FOR_PROOFS)?;
        let found = match outcome.verdict {
            Verdict::Infeasible(found) => found,
            Verdict::NoPlan(limit) if deferred.is_empty() => break (limit, outcome.lower_bound),
            Verdict::NoPlan(limit) => break (limit, Cost(0)),
            _ => return Ok(attempts.answer(&tried, outcome)),
        };
        found.iter().for_each(|blocker| cores.learn(&tried, blocker));
        match cores.hitting_set() {
            HittingSet::Impossible => return Ok(attempts.infeasible(found)),
            HittingSet::Unknown => break (Limit::Time, Cost(0)),
            HittingSet::Found(agents) => deferred = agents,
        }
        attempts.blockers.extend(found);
        attempts.set_aside_for(0);
        if let Err(limit) = budget.attempt(began, SHARE_FOR_PROOFS, Budget::poll) {
            break (limit, Cost(0));
        }
    };
    rescue::run(attempts, deferred, limit, bound)
}
