//! The engine and the limits for a series of searches.
//!
//! The deadline is for the whole series. The threads and the other limits are for each search.

use std::time::{Duration, Instant};

use crate::budget::Budget;
use crate::cbs::Settings;
use crate::planner::Options;

#[derive(Clone, Copy, Debug)]
pub struct RunConfig {
    pub engine: Settings,
    /// Searches that run at once.
    pub jobs: usize,
    pub threads: usize,
    pub time_limit: Duration,
    pub node_limit: u64,
    /// In bytes.
    pub memory_limit: usize,
    pub deadline: Option<Instant>,
    /// Decides the instances.
    pub seed: u64,
}

impl RunConfig {
    pub fn until(self, deadline: Option<Instant>) -> Self {
        Self { deadline, ..self }
    }

    /// Whether something that takes `time` would end before the deadline.
    pub(super) fn has_time_for(&self, time: Duration) -> bool {
        self.deadline.is_none_or(|deadline| deadline.saturating_duration_since(Instant::now()) > time)
    }

    /// The budget of a search that begins now.
    pub(super) fn budget(&self) -> Budget {
        let budget = Budget::default().with_node_limit(self.node_limit).with_memory_limit(self.memory_limit);
        let ends = [Instant::now().checked_add(self.time_limit), self.deadline];
        ends.into_iter().flatten().min().into_iter().fold(budget, Budget::until)
    }

    pub(super) fn options(&self, seed: u64) -> Options {
        Options { settings: self.engine, threads: self.threads, seed, ..Options::default() }
    }
}
