//! The side of a call that lowers the cost: LaCAM for a first plan, and then LNS, a turn at a time.

use std::time::Instant;

use super::score::{Score, Turn};
use crate::anytime::{Fleet, Found, Lacam, Lns};
use crate::cbs::knot;
use crate::model::{AgentId, Plan};
use crate::search::{Budget, Limit};

/// Tries in a turn of work, for each node that the prover gets.
const TRIES_PER_NODE: u64 = 16;

enum Phase<'a> {
    Seeking(Box<Lacam<'a>>),
    Holding(Plan),
    Improving(Box<Lns<'a>>),
}

pub struct Finder<'a> {
    fleet: Fleet<'a>,
    budget: &'a Budget,
    seed: u64,
    phase: Phase<'a>,
    attempts: u64,
    /// The number of attempts at which to suspect a knot next.
    knot_due: u64,
}

impl<'a> Finder<'a> {
    pub fn new(fleet: Fleet<'a>, seed: u64, budget: &'a Budget) -> Self {
        let longest = fleet.tasks.iter().map(|task| task.shortest).max().unwrap_or(0);
        let phase = Phase::Seeking(Box::new(Lacam::new(fleet, seed)));
        Self { fleet, budget, seed, phase, attempts: 0, knot_due: 3 * u64::from(longest) + 200 }
    }

    pub fn plan(&self) -> Option<&Plan> {
        match &self.phase {
            Phase::Seeking(_) => None,
            Phase::Holding(plan) => Some(plan),
            Phase::Improving(lns) => Some(lns.plan()),
        }
    }

    /// Whether it is looking for small gains, so that finding none means something.
    pub fn is_refining(&self) -> bool {
        matches!(&self.phase, Phase::Improving(lns) if lns.is_under_way())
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
            Phase::Seeking(lacam) => match lacam
                .search(self.budget, &mut is_over)
                .inspect_err(|_| self.budget.release(lacam.give_up()))?
            {
                Found::Plan(plan) => {
                    score.lower_cost(plan.sum_of_costs());
                    self.budget.note_plan();
                    self.budget.set_aside_for(plan.sum_of_costs());
                    self.budget.release(lacam.give_up());
                    self.phase = Phase::Holding(plan);
                }
                Found::NoPlanExists => {
                    let (suspects, fleet) =
                        (lacam.suspects(knot::LARGEST), Vec::from_iter(self.fleet.tasks.ids()));
                    self.attempts += tries;
                    return Ok(Some(self.hopeless(&suspects).ok().flatten().unwrap_or(fleet)));
                }
                Found::NothingYet => {
                    self.attempts += tries;
                    if self.attempts >= self.knot_due {
                        self.knot_due = 2 * self.attempts;
                        let suspects = lacam.suspects(knot::LARGEST);
                        return self.hopeless(&suspects);
                    }
                }
            },
            Phase::Holding(plan) => {
                self.phase = Phase::Improving(Box::new(Lns::new(self.fleet, plan, self.seed, self.budget)?));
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

    /// Takes about as long as the attempts so far.
    fn hopeless(&self, suspects: &[AgentId]) -> Result<Option<Vec<AgentId>>, Limit> {
        let Fleet { map, tasks } = self.fleet;
        knot::hopeless(
            map.graph(),
            tasks,
            suspects,
            self.attempts * (tasks.len() as u64 + 50) / 4,
            self.budget,
        )
    }
}
