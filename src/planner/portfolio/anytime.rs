//! The anytime solver, which lowers the upper bound: a first plan and then LNS, a turn at a time.

use std::time::Duration;

use super::bounds::SharedBounds;
use super::first_plan::FirstPlanSearch;
use super::schedule::Turn;
use crate::anytime::{Lns, Ties, straighten};
use crate::budget::Limit;
use crate::cbs::Conclusion;
use crate::model::{Plan, Step};
use crate::search::Fleet;

/// What is kept for straightening the last plan: this much for each of its steps, up to a share of the time left.
const STRAIGHTENING_PER_STEP: Duration = Duration::from_nanos(600);
const STRAIGHTENING_SHARE: f64 = 0.03;

pub struct AnytimeSolver<'a> {
    pub first: FirstPlanSearch<'a>,
    ties: Ties,
    /// The first plan, until LNS takes it over.
    plan: Option<Plan>,
    lns: Option<Lns<'a>>,
}

impl<'a> AnytimeSolver<'a> {
    pub fn new(first: FirstPlanSearch<'a>, is_warm: bool) -> Self {
        Self { first, ties: if is_warm { Ties::Keep } else { Ties::Change }, plan: None, lns: None }
    }

    pub fn plan(&self) -> Option<&Plan> {
        self.lns.as_ref().map(Lns::plan).or(self.plan.as_ref())
    }

    /// The cheaper of its own plan and the optimal solver's, straightened as time allows.
    pub fn finish(self, optimal: Option<Plan>) -> Option<Plan> {
        let FirstPlanSearch { fleet, budget, .. } = self.first;
        let own = self.lns.map(Lns::finish).or(self.plan.map(|plan| (plan, None)));
        let is_cheaper = |plan: &Plan| own.as_ref().is_none_or(|(own, _)| fleet.cost(plan) < fleet.cost(own));
        let (mut plan, reserved) = match optimal.filter(is_cheaper) {
            Some(mut plan) => {
                self.first.restore_routes(&mut plan);
                // CBS has straightened it, unless it would have had to look for cycle conflicts.
                if !fleet.rule.forbids_cycles() {
                    return Some(plan);
                }
                (plan, None)
            }
            None => own?,
        };
        budget.set_aside_for(answer_size(fleet, plan.steps()));
        _ = straighten(fleet, &mut plan, reserved, &self.first.warm_start, budget);
        Some(plan)
    }

    pub fn is_refining(&self) -> bool {
        self.lns.as_ref().is_some_and(Lns::is_refining)
    }

    /// Its only conclusion is that some agents have no plan.
    pub fn take_turn(&mut self, turn: Turn, bounds: &SharedBounds) -> Result<Option<Conclusion>, Limit> {
        let FirstPlanSearch { fleet, seed, budget, .. } = self.first;
        if let Some(lns) = &mut self.lns {
            let mut is_over = turn.start(bounds);
            let improved = lns.improve(budget, |cost| {
                bounds.offer_upper(cost);
                bounds.is_good_enough() || is_over()
            });
            bounds.offer_upper(lns.cost());
            improved?;
        } else if let Some(plan) = &self.plan {
            (self.lns, self.plan) = (Some(Lns::new(fleet, plan, self.ties, seed, budget)?), None);
        } else {
            let conclusion = self.first.take_turn(turn, bounds)?;
            let Some(Conclusion::Solved(plan)) = conclusion else { return Ok(conclusion) };
            // Heavy weights must not overflow the sums of costs.
            (fleet.cost(&plan) < u32::MAX / 2).then_some(()).ok_or(Limit::Memory)?;
            bounds.offer_upper(fleet.cost(&plan));
            budget.note_plan();
            budget.set_aside_for(answer_size(fleet, plan.steps()));
            budget.set_aside_more(STRAIGHTENING_PER_STEP * plan.steps().0, STRAIGHTENING_SHARE);
            self.plan = Some(plan);
        }
        debug_assert_eq!(bounds.upper(), self.plan().map(|plan| fleet.cost(plan)));
        Ok(None)
    }
}

/// The work of delivering a plan, in steps of points, and of ending what the search has begun on one path.
pub fn answer_size(fleet: Fleet<'_>, steps: Step) -> u32 {
    let longest = fleet.tasks.iter().map(|task| task.shortest.0).max().unwrap_or(0);
    let (delivery, one_path) = (fleet.rule.delivery_work(), fleet.rule.path_work());
    steps.0.saturating_mul(delivery).saturating_add(longest.saturating_mul(one_path))
}
