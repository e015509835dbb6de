//! The side of a call that lowers the cost: a first plan by repair or by LaCAM, and then LNS, a turn at a time.

use std::time::Instant;

use super::score::{Score, Turn};
use crate::anytime::{Attempt, Found, Lacam, Lns, Repair, Routes, Ties};
use crate::budget::{Budget, Limit};
use crate::cbs::joint_astar;
use crate::model::{AgentId, Cost, Plan};
use crate::search::Fleet;

/// Tries in a turn of work, for each node that the prover gets.
const TRIES_PER_NODE: u64 = 16;

enum Phase<'a> {
    /// With no tables until its first turn.
    Repairing(Option<Box<Repair<'a>>>),
    Seeking,
    Holding(Plan),
    Improving(Box<Lns<'a>>),
}

pub struct Finder<'a> {
    fleet: Fleet<'a>,
    /// Those of a warm start.
    routes: Option<Routes>,
    budget: &'a Budget,
    seed: u64,
    phase: Phase<'a>,
    lacam: Option<Box<Lacam<'a>>>,
    /// Whether to try a repair when LaCAM stalls.
    may_repair: bool,
    attempts: u64,
    /// The number of attempts at which to suspect a knot next.
    knot_due: u64,
}

impl<'a> Finder<'a> {
    pub fn new(fleet: Fleet<'a>, warm_start: Option<&Plan>, seed: u64, budget: &'a Budget) -> Self {
        let longest = fleet.tasks.iter().map(|task| task.shortest).max().unwrap_or(0);
        Self {
            fleet,
            routes: warm_start.map(|driven| Routes::new(fleet, driven)),
            budget,
            seed,
            phase: if warm_start.is_some() { Phase::Repairing(None) } else { Phase::Seeking },
            lacam: None,
            may_repair: warm_start.is_none() && !fleet.is_plain(),
            attempts: 0,
            knot_due: 3 * u64::from(longest) + 200,
        }
    }

    pub fn plan(&self) -> Option<&Plan> {
        match &self.phase {
            Phase::Repairing(_) | Phase::Seeking => None,
            Phase::Holding(plan) => Some(plan),
            Phase::Improving(lns) => Some(lns.plan()),
        }
    }

    /// Whether it is looking for small gains, so that finding none means something.
    pub fn is_refining(&self) -> bool {
        matches!(&self.phase, Phase::Improving(lns) if lns.is_under_way())
    }

    /// Gives the agents of a plan that was made from scratch their warm start's routes back, as time allows.
    pub fn restore(&self, plan: &mut Plan) {
        self.routes.iter().for_each(|routes| _ = routes.restore(self.fleet, plan, self.budget));
    }

    /// Returns agents that have no plan, if it finds any.
    pub fn take_turn(&mut self, turn: Turn, score: &Score) -> Result<Option<Vec<AgentId>>, Limit> {
        let (began, mut tries) = (Instant::now(), 0);
        let mut is_over = || {
            tries += 1;
            score.is_closed()
                || match turn {
                    Turn::Time(time) => tries > 1 && began.elapsed() >= time,
                    Turn::Work(nodes) => tries > nodes * TRIES_PER_NODE,
                    Turn::Endless => false,
                }
        };
        match &mut self.phase {
            Phase::Repairing(None) => {
                let none = Routes::default();
                self.phase = match Repair::new(
                    self.fleet,
                    self.routes.as_ref().unwrap_or(&none),
                    self.seed,
                    self.budget,
                ) {
                    Err(Limit::Memory) => Phase::Seeking,
                    repair => Phase::Repairing(Some(Box::new(repair?))),
                };
                return self.take_turn(turn, score);
            }
            Phase::Repairing(Some(repair)) => match repair.plan(is_over)? {
                Attempt::Done(plan) => self.hold(plan, score),
                Attempt::GaveUp => self.phase = Phase::Seeking,
                Attempt::Paused => {}
            },
            Phase::Seeking => return self.seek(&mut is_over, score),
            Phase::Holding(plan) => {
                let ties = if self.routes.is_some() { Ties::Keep } else { Ties::Change };
                self.phase =
                    Phase::Improving(Box::new(Lns::new(self.fleet, plan, ties, self.seed, self.budget)?));
            }
            Phase::Improving(lns) => {
                let improved = lns.improve(self.budget, |cost| {
                    score.lower_cost(cost);
                    score.is_good_enough() || is_over()
                });
                score.lower_cost(lns.cost());
                improved?;
            }
        }
        Ok(None)
    }

    fn seek(
        &mut self,
        is_over: &mut impl FnMut() -> bool,
        score: &Score,
    ) -> Result<Option<Vec<AgentId>>, Limit> {
        let lacam = self.lacam.get_or_insert_with(|| Box::new(Lacam::new(self.fleet, self.seed)));
        let found = lacam.search(self.budget, || {
            self.attempts += 1;
            is_over()
        });
        match found.inspect_err(|_| self.budget.release(lacam.give_up()))? {
            Found::Plan(mut plan) => {
                self.restore(&mut plan);
                self.hold(plan, score);
            }
            Found::NoPlanExists => {
                let (suspects, all) =
                    (lacam.suspects(joint_astar::MAX_AGENTS), Vec::from_iter(self.fleet.tasks.ids()));
                return Ok(Some(self.infeasible_subset(&suspects).ok().flatten().unwrap_or(all)));
            }
            Found::NothingYet if self.attempts >= self.knot_due => {
                self.knot_due = 2 * self.attempts;
                if std::mem::take(&mut self.may_repair) {
                    self.phase = Phase::Repairing(None);
                }
                let suspects = lacam.suspects(joint_astar::MAX_AGENTS);
                return self.infeasible_subset(&suspects);
            }
            Found::NothingYet => {}
        }
        Ok(None)
    }

    fn hold(&mut self, plan: Plan, score: &Score) {
        score.lower_cost(plan.sum_of_costs());
        self.budget.note_plan();
        self.budget.set_aside_for(answer_size(self.fleet, plan.sum_of_costs()));
        self.budget.release(self.lacam.take().map_or(0, |mut lacam| lacam.give_up()));
        self.phase = Phase::Holding(plan);
    }

    /// Takes about as long as the attempts so far.
    fn infeasible_subset(&self, suspects: &[AgentId]) -> Result<Option<Vec<AgentId>>, Limit> {
        joint_astar::infeasible_subset(
            self.fleet,
            suspects,
            self.attempts * (self.fleet.tasks.len() as u64 + 50) / 4,
            self.budget,
        )
    }
}

/// How many steps' worth of work it is to deliver a plan. One with no rings mostly comes with its precedences.
pub fn answer_size(fleet: Fleet<'_>, cost: Cost) -> u32 {
    cost.saturating_mul(if fleet.rules.forbid_rings { 2 } else { 1 })
}
