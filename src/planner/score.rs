//! What the two sides of a call tell each other: the best cost, and the best bound.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::time::Duration;

use crate::model::Cost;

/// How long one side works before the other may.
#[derive(Clone, Copy)]
pub enum Turn {
    Time(Duration),
    /// In tree nodes, or in tries. Turns so measured repeat exactly.
    Work(u64),
    Endless,
}

pub struct Score {
    cost: AtomicU32,
    bound: AtomicU32,
    max_gap: f64,
    closed: AtomicBool,
}

impl Score {
    pub fn new(bound: Cost, max_gap: f64) -> Self {
        Self { cost: Cost::MAX.into(), bound: bound.into(), max_gap, closed: false.into() }
    }

    /// `None` until there is a plan.
    pub fn cost(&self) -> Option<Cost> {
        Some(self.cost.load(SeqCst)).filter(|&cost| cost != Cost::MAX)
    }

    pub fn bound(&self) -> Cost {
        self.bound.load(SeqCst)
    }

    pub fn lower_cost(&self, cost: Cost) {
        self.cost.fetch_min(cost, SeqCst);
    }

    pub fn raise_bound(&self, bound: Cost) {
        self.bound.fetch_max(bound, SeqCst);
    }

    /// The least bound at which the best plan is good enough. `Cost::MAX` with no plan.
    pub fn bound_needed(&self) -> Cost {
        let Some(cost) = self.cost() else { return Cost::MAX };
        let near = (f64::from(cost) / (1.0 + self.max_gap)) as Cost;
        (near.saturating_sub(1)..cost)
            .find(|&bound| f64::from(cost) <= (1.0 + self.max_gap) * f64::from(bound))
            .unwrap_or(cost)
    }

    pub fn is_good_enough(&self) -> bool {
        self.bound() >= self.bound_needed()
    }

    /// Tells the other side that the call is over.
    pub fn close(&self) {
        self.closed.store(true, SeqCst);
    }

    pub fn is_closed(&self) -> bool {
        self.closed.load(SeqCst)
    }
}
