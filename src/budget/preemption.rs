//! Ends a search before its deadline, because its worker is wanted.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use super::Limit;

const NEVER: u64 = u64::MAX;

/// Shared by a search and whoever schedules it. It can be moved or lifted at any time.
#[derive(Debug)]
pub struct Preemption {
    /// The times below are nanoseconds from here.
    origin: Instant,
    with_plan: AtomicU64,
    without_plan: AtomicU64,
    first_plan: AtomicU64,
    is_shutdown: AtomicBool,
}

impl Default for Preemption {
    fn default() -> Self {
        let [with_plan, without_plan, first_plan] = [NEVER; 3].map(AtomicU64::new);
        Self { origin: Instant::now(), with_plan, without_plan, first_plan, is_shutdown: false.into() }
    }
}

impl Preemption {
    /// The search ends at the first time if it has a plan by then, and at the second in any case.
    pub fn set(&self, with_plan: Instant, without_plan: Instant) {
        self.with_plan.store(self.offset(with_plan.min(without_plan)), Relaxed);
        self.without_plan.store(self.offset(without_plan), Relaxed);
    }

    pub fn lift(&self) {
        self.with_plan.store(NEVER, Relaxed);
        self.without_plan.store(NEVER, Relaxed);
    }

    /// Gives a shutdown as the reason, in place of load.
    pub fn blame_shutdown(&self) {
        self.is_shutdown.store(true, Relaxed);
    }

    pub fn note_plan(&self, now: Instant) {
        self.first_plan.fetch_min(self.offset(now), Relaxed);
    }

    pub fn first_plan(&self) -> Option<Instant> {
        let offset = self.first_plan.load(Relaxed);
        (offset != NEVER).then(|| self.origin + Duration::from_nanos(offset))
    }

    pub fn poll(&self, now: Instant) -> Result<(), Limit> {
        let due = if self.first_plan.load(Relaxed) == NEVER { &self.without_plan } else { &self.with_plan };
        match due.load(Relaxed) {
            due if due == NEVER || self.offset(now) < due => Ok(()),
            _ if self.is_shutdown.load(Relaxed) => Err(Limit::Shutdown),
            _ => Err(Limit::Load),
        }
    }

    fn offset(&self, time: Instant) -> u64 {
        time.saturating_duration_since(self.origin).as_nanos() as u64
    }
}
