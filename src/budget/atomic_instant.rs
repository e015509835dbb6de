//! A point in time that threads share without a lock.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

const NEVER: u64 = u64::MAX;

/// An `Option<Instant>`, which starts as `None`. A time before its creation is rounded up to then.
#[derive(Debug)]
pub struct AtomicInstant {
    origin: Instant,
    nanoseconds: AtomicU64,
}

impl Default for AtomicInstant {
    fn default() -> Self {
        Self { origin: Instant::now(), nanoseconds: NEVER.into() }
    }
}

impl AtomicInstant {
    pub fn set(&self, time: Option<Instant>) {
        let offset = time.map_or(NEVER, |time| time.saturating_duration_since(self.origin).as_nanos() as u64);
        self.nanoseconds.store(offset, SeqCst);
    }

    pub fn get(&self) -> Option<Instant> {
        let offset = self.nanoseconds.load(SeqCst);
        (offset != NEVER).then(|| self.origin + Duration::from_nanos(offset))
    }
}
