//! Runs the ordinary solve with some agents deferred, and states what it finds in terms of the whole problem.

use std::collections::HashSet;
use std::time::Instant;

use crate::budget::Budget;
use crate::model::{AgentId, Cost, Problem};
use crate::planner::blocker::Blocker;
use crate::planner::options::Options;
use crate::planner::outcome::{Fault, Outcome, PartialPlan, Verdict};
use crate::planner::reporter::Reporter;
use crate::search::DistanceCache;

/// To defer an agent and deliver its blocker takes about as long as to deliver this many steps.
const STEPS_PER_AGENT: u32 = 30;

type OrdinarySolve<'a> =
    &'a dyn Fn(&Problem, &Options, &Budget, Option<Reporter<'_>>) -> Result<Outcome, Fault>;

pub struct Attempts<'a, 'l> {
    pub problem: &'a Problem,
    pub options: &'a Options,
    pub budget: &'a Budget,
    pub distances: &'a DistanceCache,
    pub solve: OrdinarySolve<'a>,
    pub listener: Option<&'l mut dyn FnMut(Outcome)>,
    /// All that have been found so far.
    pub blockers: Vec<Blocker>,
}

impl Attempts<'_, '_> {
    /// Solves `tried`, and gives up if it has no plan within a `share` of the time that is left.
    pub(super) fn quiet(&self, tried: &Problem, options: &Options, share: f64) -> Result<Outcome, Fault> {
        self.budget.attempt(Instant::now(), share, |budget| (self.solve)(tried, options, budget, None))
    }

    /// Like `quiet`, with the share counted from `began`. The listener hears of each better plan.
    pub(super) fn watched(
        &mut self,
        tried: &Problem,
        options: &Options,
        began: Instant,
        share: f64,
    ) -> Result<Outcome, Fault> {
        let Self { solve, budget, listener, blockers, .. } = self;
        let (is_watched, is_whole) = (listener.is_some(), tried.agents.iter().all(|agent| !agent.deferred));
        let mut cost = None;
        let mut relay = |outcome: Outcome| {
            // With agents deferred, a better bound says nothing of the whole problem.
            let is_news = std::mem::replace(&mut cost, outcome.cost) != outcome.cost || is_whole;
            if let Some(listener) = listener.as_mut().filter(|_| is_news) {
                listener(restate(tried, outcome, blockers));
            }
        };
        budget.attempt(began, share, |budget| {
            let reporter = if is_watched { Some(Reporter::new(tried, budget, &mut relay)) } else { None };
            solve(tried, options, budget, reporter)
        })
    }

    /// The answer to the call, from an outcome that has a checked plan for `tried`.
    pub(super) fn answer(&self, tried: &Problem, outcome: Outcome) -> Outcome {
        restate(tried, outcome, &self.blockers)
    }

    /// The answer if no deferral helps, given the blockers of the last attempt.
    pub(super) fn infeasible(&self, last: Vec<Blocker>) -> Outcome {
        Outcome::unsearched(Verdict::Infeasible(distinct(last.iter().chain(&self.blockers))), Cost(0))
    }

    /// Ends all attempts in time to deliver a partial plan of this many steps.
    pub(super) fn set_aside_for(&self, steps: u32) {
        self.budget.set_aside_for(steps.saturating_add(STEPS_PER_AGENT * self.problem.agents.len() as u32));
    }
}

fn restate(tried: &Problem, outcome: Outcome, blockers: &[Blocker]) -> Outcome {
    let is_deferred = |agent: &AgentId| tried.agents[*agent].deferred;
    let (deferred, limit) = (Vec::from_iter(tried.agents.ids().filter(is_deferred)), outcome.limit());
    match outcome.verdict {
        Verdict::Optimal(plan) | Verdict::Feasible(plan, _) if !deferred.is_empty() => {
            let blockers = distinct(blockers.iter().filter(|blocker| blocker.agents.iter().any(is_deferred)));
            let verdict = Verdict::Partial(PartialPlan { plan, deferred, blockers, limit });
            Outcome { verdict, lower_bound: Cost(0), ..outcome }
        }
        verdict => Outcome { verdict, ..outcome },
    }
}

/// Two agents can be proved to block each other once with their tasks, and again with one of them deferred.
fn distinct<'b>(blockers: impl Iterator<Item = &'b Blocker>) -> Vec<Blocker> {
    let mut seen = HashSet::new();
    blockers.filter(|blocker| seen.insert((blocker.reason, &blocker.agents))).cloned().collect()
}
