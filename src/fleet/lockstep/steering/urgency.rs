//! How long a robot has been held up. Its regret counts for more and more, until the others make way.

use crate::fleet::lockstep::tuning::Tuning;
use crate::guidance::STEP;
use crate::model::AnyOf;

#[derive(Default)]
pub struct Urgency {
    /// The stop that it is bound for, by its task and its index.
    aim: Option<(u64, usize)>,
    /// Its cost to go when it last looked, and how far that was above the least so far.
    pub cost: u32,
    setback: i64,
    /// The time since it was last nearer to its stop than ever before.
    pub stall: f32,
    /// This rises with the stall, and falls only slowly, so that one who has won its way keeps it.
    pressure: f32,
    /// The stall at which those in its way were last sent off.
    pub last_alarm: f32,
    pub escape: Option<Escape>,
}

/// A place that a robot is sent to, to get it out of another's way.
pub struct Escape {
    pub place: AnyOf,
    pub weight: f32,
    /// The fleet's clock when it gives up.
    pub until: f64,
}

impl Urgency {
    /// `costs` are those to go from its last state and from its present one, by one table. Gives the length of a
    /// stall that has ended.
    pub fn update(&mut self, aim: Option<(u64, usize)>, costs: Option<[u32; 2]>, tick: f32) -> Option<f32> {
        if std::mem::replace(&mut self.aim, aim) != aim {
            *self = Self {
                aim,
                escape: self.escape.take(),
                cost: costs.map_or(0, |[_, now]| now),
                ..Self::default()
            };
            return None;
        }
        let [before, now] = costs?;
        (self.cost, self.setback) = (now, self.setback + i64::from(now) - i64::from(before));
        if self.setback >= 0 && now > 0 {
            (self.stall, self.pressure) = (self.stall + tick, self.pressure + tick);
            return None;
        }
        (self.setback, self.last_alarm, self.pressure) = (0, 0.0, (self.pressure - tick / 2.0).max(0.0));
        Some(std::mem::take(&mut self.stall))
    }

    pub fn weight(&self, typical_stall: f32, tuning: &Tuning) -> f32 {
        /// This many steps from its stop, a robot has half of the bonus for being near.
        const NEAR: f32 = 10.0;
        let nearness = 1.0 + tuning.nearness / (1.0 + self.cost as f32 / (NEAR * f32::from(STEP)));
        nearness * (1.0 + (self.pressure / (tuning.patience * (typical_stall + 1.0))).powi(3).min(1e3))
    }
}
