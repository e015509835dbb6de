//! Finds a first plan by repair or by LaCAM, or else agents that have no plan.

use super::bounds::SharedBounds;
use super::schedule::Turn;
use crate::anytime::{Attempt, Lacam, Repair, WarmStart, is_retimed};
use crate::budget::{Budget, Limit};
use crate::cbs::{Conclusion, joint_astar};
use crate::model::Plan;
use crate::search::Fleet;

pub struct FirstPlanSearch<'a> {
    pub fleet: Fleet<'a>,
    pub seed: u64,
    pub budget: &'a Budget,
    pub warm_start: WarmStart,
    /// While there is one, it runs in place of LaCAM.
    repair: Option<Repair<'a>>,
    lacam: Option<Lacam<'a>>,
    repair_next_turn: bool,
    repair_on_stall: bool,
    attempts: u64,
    /// LaCAM counts as stalled after this many attempts.
    stalls_at: u64,
}

impl<'a> FirstPlanSearch<'a> {
    pub fn new(fleet: Fleet<'a>, warm_start: Option<&Plan>, seed: u64, budget: &'a Budget) -> Self {
        let longest = fleet.tasks.iter().map(|task| task.shortest.0).max().unwrap_or(0);
        // PIBT looks one step ahead, and these agents need several to make way.
        let is_hard_for_pibt = !is_retimed(fleet)
            && (!fleet.rule.is_basic() || fleet.tasks.iter().any(|task| !task.space.is_plain()));
        Self {
            fleet,
            seed,
            budget,
            warm_start: warm_start.map(|driven| WarmStart::new(fleet, driven)).unwrap_or_default(),
            repair: None,
            lacam: None,
            repair_next_turn: warm_start.is_some() || is_hard_for_pibt,
            repair_on_stall: warm_start.is_none() && !fleet.is_plain() && !is_hard_for_pibt,
            attempts: 0,
            stalls_at: 3 * u64::from(longest) + 200,
        }
    }

    /// Puts the warm start's routes back into a plan that was made from scratch, as time allows.
    pub fn restore_routes(&self, plan: &mut Plan) {
        _ = self.warm_start.restore(self.fleet, plan, self.budget);
    }

    /// `None` if only the turn is over. A plan need not be optimal.
    pub fn take_turn(&mut self, turn: Turn, bounds: &SharedBounds) -> Result<Option<Conclusion>, Limit> {
        if std::mem::take(&mut self.repair_next_turn) {
            self.repair = match Repair::new(self.fleet, &self.warm_start, self.seed, self.budget) {
                Err(Limit::Memory) => None,
                repair => Some(repair?),
            };
        }
        let Some(repair) = &mut self.repair else { return self.run_lacam(turn.start(bounds)) };
        match repair.plan(turn.start(bounds))? {
            Attempt::Done(plan) => {
                (self.repair, self.lacam) = (None, None);
                return Ok(Some(Conclusion::Solved(plan)));
            }
            Attempt::Failed => self.repair = None,
            Attempt::Paused => {}
        }
        Ok(None)
    }

    fn run_lacam(&mut self, mut is_over: impl FnMut() -> bool) -> Result<Option<Conclusion>, Limit> {
        // It is put back only if it is to go on, so that a plan or a limit frees its memory.
        let mut lacam = self.lacam.take().unwrap_or_else(|| Lacam::new(self.fleet, self.seed, self.budget));
        let attempt = lacam.search(|| {
            self.attempts += 1;
            is_over()
        })?;
        // Joint A* gets about as much time as LaCAM has had.
        let work = self.attempts * (self.fleet.tasks.len() as u64 + 50) / 4;
        let suspects = || lacam.suspects(joint_astar::MAX_AGENTS);
        let deadlocked = || joint_astar::infeasible_subset(self.fleet, &suspects(), work, self.budget);
        let agents = match attempt {
            Attempt::Done(mut plan) => {
                self.restore_routes(&mut plan);
                return Ok(Some(Conclusion::Solved(plan)));
            }
            // LaCAM makes each stop at the first chance, so this is no proof. CBS gets the rest of the time.
            Attempt::Failed if self.fleet.tasks.iter().any(|task| task.traits.times_stops) => {
                Err(Limit::Memory)
            }
            Attempt::Failed => {
                Ok(deadlocked().ok().flatten().or_else(|| Some(self.fleet.tasks.ids().collect())))
            }
            Attempt::Paused if self.attempts >= self.stalls_at => {
                self.stalls_at = 2 * self.attempts;
                self.repair_next_turn = std::mem::take(&mut self.repair_on_stall);
                deadlocked()
            }
            Attempt::Paused => Ok(None),
        };
        self.lacam = Some(lacam);
        Ok(agents?.map(Conclusion::Infeasible))
    }
}
