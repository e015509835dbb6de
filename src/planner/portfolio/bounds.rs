//! What the two solvers tell each other: the bounds on the optimal cost, and whether to stop.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU32};

use crate::model::Cost;

pub struct SharedBounds {
    upper: AtomicU32,
    lower: AtomicU32,
    pub max_gap: f64,
    closed: AtomicBool,
}

impl SharedBounds {
    pub fn new(lower: Cost, max_gap: f64) -> Self {
        Self { upper: u32::MAX.into(), lower: lower.0.into(), max_gap, closed: false.into() }
    }

    /// The cost of the best plan, if there is one.
    pub fn upper(&self) -> Option<Cost> {
        Some(Cost(self.upper.load(SeqCst))).filter(|&cost| cost != Cost::MAX)
    }

    pub fn lower(&self) -> Cost {
        Cost(self.lower.load(SeqCst))
    }

    pub fn offer_upper(&self, cost: Cost) {
        self.upper.fetch_min(cost.0, SeqCst);
    }

    pub fn offer_lower(&self, bound: Cost) {
        self.lower.fetch_max(bound.0, SeqCst);
    }

    /// The least lower bound at which the best plan is good enough. `Cost::MAX` with no plan.
    pub fn lower_needed(&self) -> Cost {
        let Some(cost) = self.upper() else { return Cost::MAX };
        let near = (f64::from(cost) / (1.0 + self.max_gap)) as u32;
        (near.saturating_sub(1)..cost.0)
            .map(Cost)
            .find(|&bound| f64::from(cost) <= (1.0 + self.max_gap) * f64::from(bound))
            .unwrap_or(cost)
    }

    pub fn is_good_enough(&self) -> bool {
        self.lower() >= self.lower_needed()
    }

    /// Tells the other solver that the call is over.
    pub fn close(&self) {
        self.closed.store(true, SeqCst);
    }

    pub fn is_closed(&self) -> bool {
        self.closed.load(SeqCst)
    }
}
