//! Simulated annealing: how much dearer LNS may make its working plan, to get out of a local optimum.
//!
//! It cools in rounds, each several times as long as the last, and the last ends at the deadline. So a caller that
//! stops early, at a gap or from a stream, has the plan of a whole round.

use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::budget::Budget;
use crate::model::Cost;

/// Each round ends this many times as long after the start as the one before.
const GROWTH: f64 = 6.0;

/// In less time, plain descent does better.
const SHORTEST_ROUND: Duration = Duration::from_millis(100);

/// The temperature at the start of a round, in mean delays of an agent.
const HOTTEST: f64 = 2.0;

/// The share of a round after which only plans that cost no more are taken.
const FROZEN: f64 = 0.95;

pub struct Annealing {
    began: Instant,
    length: Duration,
}

impl Annealing {
    /// `None` with no deadline, and where a node limit asks for a run that repeats exactly.
    pub fn new(budget: &Budget) -> Option<Self> {
        let length = budget.time_left().filter(|_| !budget.has_node_limit())?;
        Some(Self { began: Instant::now(), length })
    }

    /// The most that the next try may add to the cost.
    pub fn allowance(&self, mean_delay: f64, rng: &mut Rng) -> Cost {
        Cost((mean_delay * self.temperature(self.began.elapsed()) * -(1.0 - rng.f64()).ln()) as u32)
    }

    fn temperature(&self, elapsed: Duration) -> f64 {
        let (elapsed, mut end) = (elapsed.as_secs_f64(), self.length.as_secs_f64());
        while end >= SHORTEST_ROUND.as_secs_f64() {
            let start = end / GROWTH;
            if elapsed >= start {
                return HOTTEST * (FROZEN - (elapsed - start) / (end - start)).max(0.0).powi(2);
            }
            end = start;
        }
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_round_ends_cold_and_the_first_moments_have_none() {
        let annealing = Annealing { began: Instant::now(), length: Duration::from_millis(3600) };
        let at = |milliseconds| annealing.temperature(Duration::from_millis(milliseconds));
        assert_eq!([1, 99, 599, 3599, 5000].map(at), [0.0; 5]);
        assert!([101, 601].map(at).iter().all(|&hot| hot > 1.5) && at(601) > at(2000) && at(2000) > 0.0);
        assert!(Annealing::new(&Budget::default().until(Instant::now()).with_node_limit(9)).is_none());
    }
}
