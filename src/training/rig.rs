//! The conditions under which a series of searches runs.

use std::time::{Duration, Instant};

use crate::budget::Budget;
use crate::cbs::Settings;
use crate::planner::Options;

#[derive(Clone, Copy, Debug)]
pub struct Rig {
    pub engine: Settings,
    /// Searches that run at once.
    pub jobs: usize,
    /// For each search.
    pub threads: usize,
    /// For each search.
    pub time_limit: Duration,
    /// For each search.
    pub node_limit: u64,
    /// Bytes, for each search.
    pub memory_limit: usize,
    /// For the whole series.
    pub deadline: Option<Instant>,
    /// Decides the instances.
    pub seed: u64,
}

impl Rig {
    pub fn until(self, deadline: Option<Instant>) -> Self {
        Self { deadline, ..self }
    }

    /// Whether something that takes `time` would end before the deadline.
    pub(super) fn has_time_for(&self, time: Duration) -> bool {
        self.deadline.is_none_or(|deadline| deadline.saturating_duration_since(Instant::now()) > time)
    }

    /// For a search that begins now.
    pub(super) fn budget(&self) -> Budget {
        let budget = Budget::default().with_node_limit(self.node_limit).with_memory_limit(self.memory_limit);
        let ends = [Instant::now().checked_add(self.time_limit), self.deadline];
        ends.into_iter().flatten().min().into_iter().fold(budget, Budget::until)
    }

    pub(super) fn options(&self, seed: u64) -> Options {
        Options { settings: self.engine, threads: self.threads, seed, ..Options::default() }
    }

    /// Limited by nodes alone, so that results repeat.
    #[cfg(test)]
    pub(super) fn untimed(engine: Settings, node_limit: u64) -> Self {
        let (time_limit, memory_limit) = (Duration::from_hours(1), 1 << 30);
        Self { engine, jobs: 2, threads: 1, time_limit, node_limit, memory_limit, deadline: None, seed: 1 }
    }
}
