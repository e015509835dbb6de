//! Finds a first plan, or else agents that have no plan.
//!
//! No one method does for every site. LaCAM is fastest, and complete. Once it has stalled, it takes turns with
//! rounds of prioritised planning, and each keeps its work.

use super::bounds::SharedBounds;
use super::schedule::Turn;
use crate::anytime::{Attempt, Lacam, PriorityOrder, Repair, WarmStart, is_retimed};
use crate::budget::{Budget, Limit};
use crate::cbs::{Conclusion, joint_astar};
use crate::model::Plan;
use crate::search::Fleet;

/// Once LaCAM has stalled, it has one turn in this many.
const TURNS_PER_LACAM_TURN: u32 = 3;

pub struct FirstPlanSearch<'a> {
    pub fleet: Fleet<'a>,
    pub seed: u64,
    pub budget: &'a Budget,
    pub warm_start: WarmStart,
    repair: Option<Repair<'a>>,
    /// The rounds of prioritised planning that have begun.
    rounds: u64,
    /// Whether the first round runs to its end before LaCAM starts.
    repair_leads: bool,
    /// `None` before its first turn.
    lacam: Option<Lacam<'a>>,
    /// Whether each of the two has ended without a plan or a proof.
    lacam_has_ended: bool,
    repair_has_ended: bool,
    /// The turns since LaCAM stalled.
    shared_turns: Option<u32>,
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
            rounds: 0,
            repair_leads: warm_start.is_some() || is_hard_for_pibt,
            lacam: None,
            lacam_has_ended: false,
            repair_has_ended: false,
            shared_turns: None,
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
        self.shared_turns.iter_mut().for_each(|turns| *turns += 1);
        let is_repairs_turn = self.repair_leads
            || self.shared_turns.is_some_and(|turns| !turns.is_multiple_of(TURNS_PER_LACAM_TURN));
        let uses_repair = !self.repair_has_ended && (is_repairs_turn || self.lacam_has_ended);
        let is_over = turn.start(bounds);
        match if uses_repair { self.run_repair(is_over) } else { self.run_lacam(is_over) } {
            Ok(Some(conclusion)) => {
                (self.repair, self.lacam) = (None, None);
                Ok(Some(conclusion))
            }
            Err(Limit::Memory) => {
                if uses_repair {
                    (self.repair, self.repair_has_ended) = (None, true);
                } else {
                    (self.lacam, self.lacam_has_ended) = (None, true);
                }
                if self.repair_has_ended && self.lacam_has_ended { Err(Limit::Memory) } else { Ok(None) }
            }
            other => other,
        }
    }

    fn run_repair(&mut self, is_over: impl FnMut() -> bool) -> Result<Option<Conclusion>, Limit> {
        let mut repair = self.repair.take().map_or_else(|| self.next_round(), Ok)?;
        match repair.plan(is_over)? {
            Attempt::Done(mut plan) => {
                if self.rounds > 1 {
                    self.restore_routes(&mut plan);
                }
                return Ok(Some(Conclusion::Solved(plan)));
            }
            Attempt::Failed => self.repair_leads = false,
            Attempt::Paused => self.repair = Some(repair),
        }
        Ok(None)
    }

    fn next_round(&mut self) -> Result<Repair<'a>, Limit> {
        let (fleet, round) = (self.fleet, self.rounds);
        self.rounds += 1;
        // In a plain crowd LaCAM leaves few agents short of their goals, and prioritised planning alone fails.
        let goes_on_from_lacam = round % 5 == if fleet.is_plain() { 0 } else { 3 };
        let routes = match &self.lacam {
            Some(lacam) if goes_on_from_lacam => &WarmStart::new(fleet, &lacam.nearest_plan()?),
            _ if round == 0 => &self.warm_start,
            _ => &WarmStart::default(),
        };
        let order = [PriorityOrder::ShortFirst, PriorityOrder::KeepingStarts, PriorityOrder::LongFirst]
            .get(round as usize)
            .copied();
        Repair::new(
            fleet,
            routes,
            order.unwrap_or(PriorityOrder::Random),
            self.seed.wrapping_add(round),
            self.budget,
        )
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
            // LaCAM makes each stop at the first chance, so this is no proof. It ends as if out of room.
            Attempt::Failed if self.fleet.tasks.iter().any(|task| task.traits.times_stops) => {
                Err(Limit::Memory)
            }
            Attempt::Failed => {
                Ok(deadlocked().ok().flatten().or_else(|| Some(self.fleet.tasks.ids().collect())))
            }
            Attempt::Paused if self.attempts >= self.stalls_at => {
                self.stalls_at = 2 * self.attempts;
                self.shared_turns.get_or_insert(0);
                deadlocked()
            }
            Attempt::Paused => Ok(None),
        };
        self.lacam = Some(lacam);
        Ok(agents?.map(Conclusion::Infeasible))
    }
}
