//! The result of a call.

use std::time::Duration;

use super::blocker::Blocker;
use crate::budget::Limit;
use crate::model::{AgentId, Cost, Plan, Problem, violations};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Optimal(Plan),
    /// A plan above the lower bound, and the limit that ended the search, or `None` if the plan was good enough.
    Feasible(Plan, Option<Limit>),
    Partial(PartialPlan),
    /// Proved, by at least one blocker.
    Infeasible(Vec<Blocker>),
    NoPlan(Limit),
}

/// A plan for the problem with some agents deferred.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartialPlan {
    pub plan: Plan,
    /// Ascending, and never empty.
    pub deferred: Vec<AgentId>,
    /// Each deferred agent is in at least one.
    pub blockers: Vec<Blocker>,
    /// What ended the search before it was done.
    pub limit: Option<Limit>,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub verdict: Verdict,
    /// The plan's sum of costs.
    pub cost: Option<Cost>,
    /// No plan costs less.
    pub lower_bound: Cost,
    pub expanded_nodes: u64,
    /// Without the set-up, whose time depends on what the cache held.
    pub search_time: Duration,
    pub selection_time: Duration,
}

/// Why conflicts could not be ranked.
#[derive(Debug)]
pub enum Unranked {
    Infeasible(String),
    Limit(Limit),
}

/// A bug in a solver, caught before its result was returned.
#[derive(Debug, thiserror::Error)]
#[error("the planner withheld a faulty answer, which is a bug in Clearway: {0}")]
pub struct Fault(String);

impl Fault {
    pub(super) fn new(cause: impl Into<String>) -> Self {
        Self(cause.into())
    }
}

impl Outcome {
    pub(super) fn unsearched(verdict: Verdict, lower_bound: Cost) -> Self {
        Self {
            verdict,
            cost: None,
            lower_bound,
            expanded_nodes: 0,
            search_time: Duration::ZERO,
            selection_time: Duration::ZERO,
        }
    }

    pub fn plan(&self) -> Option<&Plan> {
        match &self.verdict {
            Verdict::Optimal(plan) | Verdict::Feasible(plan, _) => Some(plan),
            Verdict::Partial(partial) => Some(&partial.plan),
            Verdict::Infeasible(_) | Verdict::NoPlan(_) => None,
        }
    }

    pub fn deferred(&self) -> &[AgentId] {
        if let Verdict::Partial(partial) = &self.verdict { &partial.deferred } else { &[] }
    }

    /// What ended the search before it was done.
    pub fn limit(&self) -> Option<Limit> {
        match self.verdict {
            Verdict::Feasible(_, limit) | Verdict::Partial(PartialPlan { limit, .. }) => limit,
            Verdict::NoPlan(limit) => Some(limit),
            Verdict::Optimal(_) | Verdict::Infeasible(_) => None,
        }
    }

    pub(super) fn checked(self, problem: &Problem) -> Result<Self, Fault> {
        if let Some(plan) = self.plan() {
            if let Some(violation) = violations(problem, plan).into_iter().next() {
                return Err(Fault(violation.description));
            }
            if problem.cost(plan) < self.lower_bound {
                return Err(Fault::new("the plan costs less than the bound"));
            }
        }
        Ok(Self { cost: self.plan().map(|plan| problem.cost(plan)), ..self })
    }
}
