//! The planner's clock.
//!
//! If any robot has a motion, it runs as the fleet's does. Otherwise all that is known is that robots make steps, and
//! the planner counts a step as a second. Its clock then runs at the pace at which the robots are seen to make them.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::plan::RobotId;
use crate::fleet::robot::Robot;

/// The pace is the mean over about this many of the latest steps.
const REMEMBERED_STEPS: f64 = 200.0;

/// No step is taken to be quicker than this many seconds.
const QUICKEST_STEP: f64 = 1e-4;

/// No step is taken to be more than this many times as long as the usual, so that one late report does not stop the clock.
const SLOWEST_STEP: f64 = 20.0;

/// One answer moves the clock of a stepwise fleet on by at most this many steps, so that a pause of the caller does not
/// make its robots look silent.
const MOST_STEPS_AN_ANSWER: f64 = 2.0;

/// Each interval between answers counts for this share of the usual one.
const NEWEST_INTERVAL: f64 = 0.2;

pub struct Clock {
    pub now: f64,
    /// The seconds since the answer before, and what they usually are.
    pub interval: f64,
    pub usual_interval: f64,
    /// The fleet's clock at the last answer.
    last: Option<Duration>,
    /// The fleet's seconds that a step takes, and how many steps that is the mean of.
    step: f64,
    steps: f64,
    is_stepwise: bool,
    /// For a robot that is making a step, since when, and how many it had made then.
    watches: FxHashMap<RobotId, (Duration, u64)>,
}

impl Clock {
    pub fn new() -> Self {
        Self {
            now: 0.0,
            interval: 0.0,
            usual_interval: 0.5,
            last: None,
            step: 1.0,
            steps: 0.0,
            is_stepwise: false,
            watches: FxHashMap::default(),
        }
    }

    /// Gives the planner's seconds in one of the fleet's.
    pub fn tempo(&self) -> f64 {
        if self.is_stepwise { 1.0 / self.step.max(QUICKEST_STEP) } else { 1.0 }
    }

    pub fn advance(&mut self, now: Duration, is_stepwise: bool) {
        self.is_stepwise = is_stepwise;
        let Some(last) = self.last.replace(now) else { return };
        let passed = (now - last).as_secs_f64() * self.tempo();
        self.interval = if is_stepwise { passed.min(MOST_STEPS_AN_ANSWER) } else { passed };
        self.usual_interval +=
            NEWEST_INTERVAL * (self.interval.min(2.0 * self.usual_interval + 1.0) - self.usual_interval);
        self.now += self.interval;
    }

    /// Learns from the steps that a robot has made since `watch`.
    pub fn note_progress(&mut self, id: RobotId, robot: &Robot, now: Duration) {
        let Some(&(since, made)) = self.watches.get(&id).filter(|&&(_, made)| robot.made != made) else {
            return;
        };
        self.watches.remove(&id);
        if let Some(steps) = robot.made.checked_sub(made).map(|steps| steps as f64) {
            let mut took = (now - since).as_secs_f64() / steps;
            if self.steps > 0.0 {
                took = took.min(SLOWEST_STEP * self.step.max(QUICKEST_STEP));
            }
            self.steps = REMEMBERED_STEPS.max(steps).min(self.steps + steps);
            self.step += (took - self.step) * steps / self.steps;
        }
    }

    /// Begins to time a robot's next step, unless that is under way or may have work in it.
    pub fn watch(&mut self, id: RobotId, robot: &Robot, now: Duration) {
        if robot.outstanding() > 0 && robot.calls.front().is_none_or(|call| call.steps > robot.made + 1) {
            self.watches.entry(id).or_insert((now, robot.made));
        }
    }

    pub fn forget(&mut self, id: RobotId) {
        self.watches.remove(&id);
    }
}
