//! A multi-armed bandit: learns, during one search, which arm gains the most for its work.

use fastrand::Rng;

/// Each pull scales the arm's record by this, since the best arm changes as the plan improves.
const DECAY: f64 = 0.99;

/// The share of pulls that go to a uniformly random arm.
const EXPLORATION: f64 = 0.1;

#[derive(Clone, Copy)]
struct ArmRecord {
    gain: f64,
    work: f64,
}

pub struct Bandit(Vec<ArmRecord>);

impl Bandit {
    /// Every arm starts with a good record, so each is tried.
    pub fn new(arms: usize) -> Self {
        Self(vec![ArmRecord { gain: 30.0, work: 1.0 }; arms])
    }

    /// Draws an arm, with a chance that grows as the square of its rate of gain.
    pub fn pick(&self, rng: &mut Rng) -> usize {
        let weights = self.0.iter().map(|arm| (arm.gain / arm.work).powi(2));
        let mut left = rng.f64() * weights.clone().sum::<f64>();
        let drawn = weights.take_while(|weight| {
            left -= weight;
            left >= 0.0
        });
        Some(drawn.count())
            .filter(|&arm| arm < self.0.len() && rng.f64() > EXPLORATION)
            .unwrap_or_else(|| rng.usize(..self.0.len()))
    }

    pub fn reward(&mut self, arm: usize, gain: f64, work: f64) {
        let arm = &mut self.0[arm];
        *arm = ArmRecord { gain: arm.gain * DECAY + gain, work: arm.work * DECAY + work };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_the_arm_that_pays_now() {
        let (mut bandit, rng) = (Bandit::new(3), &mut Rng::with_seed(1));
        for paying in [2, 0] {
            let mut pull = || {
                let arm = bandit.pick(rng);
                bandit.reward(arm, f64::from(arm == paying), 10.0);
                arm
            };
            let pulls: Vec<_> = (0..3000).map(|_| pull()).collect();
            assert!(pulls[2000..].iter().filter(|&&arm| arm == paying).count() > 850);
        }
    }
}
