//! When a call came, and what ends it from outside.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::budget::{Cancel, MemoryPool, Preemption};

/// As good as no limit, yet short enough to add to any clock.
const FOR_EVER: Duration = Duration::from_hours(365 * 24);

#[derive(Clone, Debug)]
pub struct Call {
    pub arrival: Instant,
    /// How long it may search if its answer is to meet the caller's deadline.
    pub allowance: Duration,
    /// How far past the allowance it may deliver a plan, rather than give none.
    pub grace: Duration,
    pub cancel: Cancel,
    pub preemption: Arc<Preemption>,
    /// What its search shares with the others.
    pub memory: Option<Arc<MemoryPool>>,
}

impl Call {
    /// A call that begins now and has no deadline.
    pub fn now() -> Self {
        let (grace, cancel, preemption) = Default::default();
        Self { arrival: Instant::now(), allowance: FOR_EVER, grace, cancel, preemption, memory: None }
    }

    /// When work that may take `time` must end.
    pub fn deadline(&self, time: Duration) -> Instant {
        self.arrival + time.min(self.allowance).min(FOR_EVER)
    }

    /// The grace that still falls within `time`.
    pub fn grace(&self, time: Duration) -> Duration {
        self.grace.min(time.saturating_sub(self.allowance))
    }
}
