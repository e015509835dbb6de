//! How `--budget` is shared among the stages. Time that one leaves goes to those after it.

use std::time::{Duration, Instant};

/// Each stage's value is the percentage of the budget by which it ends.
#[derive(Clone, Copy)]
pub enum TrainingStage {
    Calibrate = 15,
    Collect = 50,
    Fit = 62,
    Test = 67,
    Last = 97,
}

pub struct TrainingBudget {
    pub began: Instant,
    pub budget: Option<Duration>,
}

impl TrainingBudget {
    pub fn end_of(&self, stage: TrainingStage) -> Option<Instant> {
        self.began.checked_add(self.budget? / 100 * stage as u32)
    }

    /// When the next site must end, if `sites` of them share what is left of the stage equally.
    pub fn end_of_share(&self, stage: TrainingStage, sites: usize) -> Option<Instant> {
        let now = Instant::now();
        Some(now + self.end_of(stage)?.saturating_duration_since(now) / sites as u32)
    }

    /// For one search. On a budget it is short enough to leave time for many.
    pub fn time_limit(&self, asked: Option<Duration>) -> Duration {
        match self.budget {
            Some(budget) => asked.unwrap_or((budget / 100).min(Duration::from_secs(10))).min(budget / 20),
            None => asked.unwrap_or(Duration::from_secs(5)),
        }
    }
}
