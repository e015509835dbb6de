//! What to do when time is short and there is no plan: defer every agent, and then give tasks back.
//!
//! First they are added one by one around the others. Those that are left need others to make way, so the ordinary
//! solve tries them in batches. There is a valid plan all the while.

use std::sync::Arc;
use std::time::Instant;

use super::attempts::Attempts;
use super::one_by_one;
use crate::budget::Limit;
use crate::model::{Agent, AgentId, Cost, IdVec, Plan, violations};
use crate::planner::blocker::Blocker;
use crate::planner::options::{Options, Strategy};
use crate::planner::outcome::{Fault, Outcome, Verdict};
use crate::planner::setup;

/// Of the time that is left, the most for distance tables, and for one batch.
const SHARE_FOR_TABLES: f64 = 0.4;
const SHARE_FOR_BATCH: f64 = 0.25;

struct Rescue<'r, 'a, 'l> {
    attempts: &'r mut Attempts<'a, 'l>,
    /// The deferred agents that have a blocker.
    blocked: Vec<AgentId>,
    /// The others that are deferred.
    is_waiting: IdVec<AgentId, bool>,
    plan: Plan,
    /// What ended the search for a better plan.
    limit: Limit,
    /// For the whole problem.
    bound: Cost,
}

pub fn run(
    attempts: &mut Attempts<'_, '_>,
    blocked: Vec<AgentId>,
    limit: Limit,
    bound: Cost,
) -> Result<Outcome, Fault> {
    let problem = attempts.problem;
    let mut is_waiting =
        IdVec::from_iter(problem.agents.iter().map(|agent| agent.has_task() && !agent.fixed));
    blocked.iter().for_each(|&agent| is_waiting[agent] = false);
    let plan = Plan { paths: problem.agents.iter().map(Agent::prefix).collect() };
    attempts.set_aside_for(plan.steps().0);
    let mut rescue = Rescue { attempts, blocked, is_waiting, plan, limit, bound };
    if !rescue.stand_still()? {
        return Ok(Outcome::unsearched(Verdict::NoPlan(limit), bound));
    }
    rescue.add_one_by_one();
    rescue.report()?;
    rescue.add_batches()?;
    rescue.improve()?;
    rescue.outcome()
}

impl Rescue<'_, '_, '_> {
    /// Finds a plan with all deferred, and says whether there is one. A robot moves only if it may not stay.
    fn stand_still(&mut self) -> Result<bool, Fault> {
        let idle = self.attempts.problem.deferring(&self.deferred());
        if !violations(&idle, &self.plan).is_empty() {
            let outcome = self.attempts.quiet(&idle, &self.warm(Strategy::FirstPlan), 1.0)?;
            let Some(plan) = outcome.plan() else { return Ok(false) };
            self.plan = plan.clone();
        }
        Ok(true)
    }

    fn add_one_by_one(&mut self) {
        let Attempts { problem, options, budget, distances, .. } = *self.attempts;
        let (problem, plan, is_waiting) =
            (problem.deferring(&self.blocked), &mut self.plan, &mut self.is_waiting);
        // One that stands at its goal has nothing to wait for.
        for (id, agent) in problem.agents.entries().filter(|(_, agent)| agent.stops.is_empty()) {
            let ends = agent.goal.as_ref().zip(plan.paths[id].last());
            is_waiting[id] &= ends.is_none_or(|(goal, end)| goal.binary_search(end).is_err());
        }
        // Tasks can be made only from commitments that break no rule. A limit leaves the plan as far as it has got.
        if budget.poll().is_ok() && setup::check(&problem, usize::MAX).is_ok() {
            _ = budget.attempt(Instant::now(), SHARE_FOR_TABLES, |budget| {
                one_by_one::add_back(&problem, plan, is_waiting, options, distances, budget)
            });
        }
        self.attempts.set_aside_for(self.plan.steps().0.saturating_mul(2));
    }

    /// A batch that has a plan is followed by a larger one, and one that has none by its half.
    fn add_batches(&mut self) -> Result<(), Fault> {
        let mut untried = Vec::from_iter(self.waiting());
        let mut size = untried.len().div_ceil(2);
        while !untried.is_empty() && self.attempts.budget.poll().is_ok() {
            let mut batch = untried.split_off(untried.len().saturating_sub(size));
            batch.iter().for_each(|&agent| self.is_waiting[agent] = false);
            let tried = self.attempts.problem.deferring(&self.deferred());
            let outcome = self.attempts.quiet(&tried, &self.warm(Strategy::FirstPlan), SHARE_FOR_BATCH)?;
            if let Some(plan) = outcome.plan() {
                (self.plan, size) = (plan.clone(), 2 * batch.len());
                self.attempts.set_aside_for(self.plan.steps().0.saturating_mul(2));
                self.report()?;
                continue;
            }
            batch.iter().for_each(|&agent| self.is_waiting[agent] = true);
            let tried = batch.len();
            if let Verdict::Infeasible(found) = outcome.verdict {
                found.into_iter().for_each(|blocker| self.block_one(&batch, blocker));
                batch.retain(|&agent| self.is_waiting[agent]);
            }
            if batch.len() == tried {
                size = tried.div_ceil(2);
            }
            untried.extend(batch.into_iter().filter(|_| tried > 1));
        }
        Ok(())
    }

    /// Leaves one agent of the batch deferred for this blocker, if it names any. The batch is ascending.
    fn block_one(&mut self, batch: &[AgentId], blocker: Blocker) {
        let is_free = |&&agent: &&AgentId| self.is_waiting[agent] && batch.binary_search(&agent).is_ok();
        if let Some(&agent) = blocker.agents.iter().rfind(is_free) {
            self.is_waiting[agent] = false;
            self.blocked.push(agent);
            self.attempts.blockers.push(blocker);
        }
    }

    /// Spends what time is left on the plan's cost.
    fn improve(&mut self) -> Result<(), Fault> {
        let Attempts { problem, options, budget, .. } = *self.attempts;
        if options.strategy == Strategy::FirstPlan || budget.poll().is_err() {
            return Ok(());
        }
        let deferred = self.deferred();
        let outcome =
            self.attempts.quiet(&problem.deferring(&deferred), &self.warm(Strategy::BestPlan), 1.0)?;
        if let Some(plan) = outcome.plan().filter(|plan| problem.cost(plan) < problem.cost(&self.plan)) {
            self.plan = plan.clone();
        }
        if deferred.is_empty() {
            self.bound = self.bound.max(outcome.lower_bound);
        }
        Ok(())
    }

    fn report(&mut self) -> Result<(), Fault> {
        if self.attempts.listener.is_some() && self.attempts.budget.has_time_to_report() {
            let outcome = self.outcome()?;
            self.attempts.listener.iter_mut().for_each(|listener| listener(outcome.clone()));
        }
        Ok(())
    }

    /// The plan so far, checked.
    fn outcome(&self) -> Result<Outcome, Fault> {
        let (problem, deferred, plan) = (self.attempts.problem, self.deferred(), self.plan.clone());
        let bound = if deferred.is_empty() { self.bound } else { Cost(0) };
        let verdict = match problem.cost(&plan) == bound && deferred.is_empty() {
            true => Verdict::Optimal(plan),
            false => Verdict::Feasible(plan, Some(self.limit)),
        };
        let tried = problem.deferring(&deferred);
        let mut answer = self.attempts.answer(&tried, Outcome::unsearched(verdict, bound).checked(&tried)?);
        if let Verdict::Partial(partial) = &mut answer.verdict {
            partial
                .blockers
                .extend(self.waiting().map(|agent| Blocker::out_of_time(problem, agent, self.limit)));
        }
        Ok(Outcome { expanded_nodes: self.attempts.budget.nodes(), ..answer })
    }

    /// The call's options, to go on from the plan so far.
    fn warm(&self, strategy: Strategy) -> Options {
        Options { strategy, warm_start: Some(Arc::new(self.plan.clone())), ..self.attempts.options.clone() }
    }

    fn waiting(&self) -> impl Iterator<Item = AgentId> {
        self.is_waiting.ids().filter(|&agent| self.is_waiting[agent])
    }

    fn deferred(&self) -> Vec<AgentId> {
        self.blocked.iter().copied().chain(self.waiting()).collect()
    }
}
