//! How `--budget` is shared among the stages. Time that one leaves goes to those after it.

use std::time::{Duration, Instant};

/// Each stage's value is the percentage of the budget by which it ends.
#[derive(Clone, Copy)]
pub enum Stage {
    Calibrate = 15,
    Collect = 50,
    Fit = 62,
    Test = 67,
    Last = 97,
}

pub struct Schedule {
    began: Instant,
    budget: Option<Duration>,
}

impl Schedule {
    pub fn new(budget: Option<Duration>) -> Self {
        Self { began: Instant::now(), budget }
    }

    pub fn end_of(&self, stage: Stage) -> Option<Instant> {
        self.began.checked_add(self.budget? / 100 * stage as u32)
    }

    /// The end of the next of `turns` that share what is left of a stage.
    pub fn end_of_turn(&self, stage: Stage, turns: usize) -> Option<Instant> {
        let now = Instant::now();
        Some(now + self.end_of(stage)?.saturating_duration_since(now) / turns as u32)
    }

    /// For one search. On a budget it is short enough to leave time for many.
    pub fn time_limit(&self, asked: Option<Duration>) -> Duration {
        match self.budget {
            Some(budget) => asked.unwrap_or((budget / 100).min(Duration::from_secs(10))).min(budget / 20),
            None => asked.unwrap_or(Duration::from_secs(5)),
        }
    }
}
