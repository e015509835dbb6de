//! Ends a search from outside: it is cancelled, or its worker is needed.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::atomic_instant::AtomicInstant;
use super::limit::Limit;

/// Stops a search from another thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Setting this flag cancels too.
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.0)
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// An earlier deadline, which the search's scheduler can move or lift at any time.
#[derive(Debug, Default)]
pub struct Preemption {
    with_plan: AtomicInstant,
    without_plan: AtomicInstant,
    first_plan: OnceLock<Instant>,
    is_shutdown: AtomicBool,
}

impl Preemption {
    /// The search ends at the first time if it has a plan by then, and at the second in any case.
    pub fn set(&self, with_plan: Instant, without_plan: Instant) {
        self.with_plan.set(Some(with_plan.min(without_plan)));
        self.without_plan.set(Some(without_plan));
    }

    pub fn lift(&self) {
        self.with_plan.set(None);
        self.without_plan.set(None);
    }

    /// Gives a shutdown as the reason, in place of load.
    pub fn blame_shutdown(&self) {
        self.is_shutdown.store(true, Relaxed);
    }

    pub fn note_plan(&self, now: Instant) {
        self.first_plan.get_or_init(|| now);
    }

    pub fn first_plan(&self) -> Option<Instant> {
        self.first_plan.get().copied()
    }

    pub fn poll(&self, now: Instant) -> Result<(), Limit> {
        let end = if self.first_plan().is_some() { &self.with_plan } else { &self.without_plan };
        if end.get().is_none_or(|end| now < end) {
            return Ok(());
        }
        Err(if self.is_shutdown.load(Relaxed) { Limit::Shutdown } else { Limit::Load })
    }
}
