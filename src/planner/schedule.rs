//! How the two sides of a call share one thread.

use std::time::Duration;

use super::score::{Score, Turn};
use crate::model::Cost;
use crate::search::Fleet;

/// CBS has next to no hope of closing a larger gap than this, or of solving more legs before there is a plan.
const HOPELESS_GAP: Cost = 300;
const HOPELESS_LEGS: usize = 300;

const SHORTEST_TURN: Duration = Duration::from_millis(1);
/// A repair is often wanted within milliseconds, so the prover forgoes this much of its time.
const HEAD_START: Duration = Duration::from_millis(2);
const LONGEST_FINDER_TURN: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Finder,
    Prover,
}

pub struct Schedule {
    /// Whether the finder is all but sure to have a plan before the prover.
    finder_leads: bool,
    /// Whether turns are measured in work and not in time, so that the call repeats exactly.
    by_work: bool,
    turns: u32,
    finding: Duration,
    proving: Duration,
    /// The best cost, and how long the finder had worked when it got there.
    last_gain: (Option<Cost>, Duration),
    /// Time that the prover is owed, in seconds.
    credit: f64,
}

impl Schedule {
    pub fn new(fleet: Fleet<'_>, is_warm: bool, by_work: bool) -> Self {
        let legs: usize = fleet.tasks.iter().map(|task| 1 + task.stops.len()).sum();
        let (finding, proving, last_gain) = Default::default();
        Self {
            finder_leads: is_warm || legs > HOPELESS_LEGS,
            by_work,
            turns: 0,
            finding,
            proving,
            last_gain,
            credit: if is_warm { -HEAD_START.as_secs_f64() } else { 0.0 },
        }
    }

    pub fn next(&mut self) -> Side {
        self.turns += 1;
        // By work, the finder first gets three turns: to find a plan, to set up, and to improve it.
        let provers =
            if self.by_work { self.turns > 2 && self.turns.is_multiple_of(2) } else { self.credit > 0.0 };
        if provers { Side::Prover } else { Side::Finder }
    }

    /// The prover's turns grow, so that no step of its work is too long to fit in one.
    pub fn turn(&self, side: Side) -> Turn {
        match side {
            _ if self.by_work => Turn::Work(64 << (self.turns / 2).min(16)),
            Side::Finder => Turn::Time((self.finding / 4).clamp(SHORTEST_TURN / 2, LONGEST_FINDER_TURN)),
            Side::Prover => Turn::Time((self.proving / 2).max(SHORTEST_TURN)),
        }
    }

    pub fn took(&mut self, side: Side, time: Duration, score: &Score, is_refining: bool) {
        if side == Side::Prover {
            self.proving += time;
            self.credit -= time.as_secs_f64();
            return;
        }
        self.finding += time;
        if score.cost() != self.last_gain.0 || !is_refining {
            self.last_gain = (score.cost(), self.finding);
        }
        self.credit += time.as_secs_f64() * self.provers_due(score);
    }

    /// The prover's time for each unit of the finder's.
    fn provers_due(&self, score: &Score) -> f64 {
        let Some(cost) = score.cost() else { return if self.finder_leads { 0.1 } else { 1.0 } };
        let stalled = self.finding - self.last_gain.1 > self.finding / 3;
        match (cost.saturating_sub(score.bound()) > HOPELESS_GAP, stalled) {
            (true, false) => 0.06,
            (true, true) => 0.5,
            (false, false) => 1.0,
            (false, true) => 8.0,
        }
    }
}
