//! The paper's three oracles, the product rule, and random choice.

use super::pseudo_costs::Gain;
use super::{NodeView, Probe, Selector};
use crate::budget::Limit;

/// `random`: any conflict, with equal chances.
impl Selector for fastrand::Rng {
    fn score(&mut self, _: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        scores.fill_with(|| self.f64());
        Ok(())
    }
}

/// O0: cardinal before semi-cardinal before non-cardinal. The search breaks ties by the earliest step.
pub struct Cardinal;

impl Selector for Cardinal {
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        for (score, candidate) in scores.iter_mut().zip(node.candidates()) {
            *score = f64::from(candidate.cardinality as u8);
        }
        Ok(())
    }
}

/// Builds both children of every candidate, and scores it by them.
pub enum Lookahead {
    /// O1: the higher the smaller of the children's bounds, the better.
    Bound,
    /// O2: the fewer conflicts in the better child, the better.
    Conflicts,
    /// Strong branching's product rule: the larger the product of the children's gains, the better.
    Product,
}

impl Selector for Lookahead {
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        for (candidate, score) in scores.iter_mut().enumerate() {
            let children = node.probe(candidate)?;
            let least = |measure: fn(&Probe) -> u32| children.iter().flatten().map(measure).min();
            // A candidate with no feasible child prunes the node, so it gets the best score.
            *score = match self {
                Self::Bound => least(|child| child.bound.0).unwrap_or(u32::MAX).into(),
                Self::Conflicts => {
                    least(|child| child.conflicts).map_or(1.0, |fewest| 0.0 - f64::from(fewest))
                }
                Self::Product => Gain::of(children, node.bound(), self.tuning().epsilon).log_product,
            };
        }
        Ok(())
    }
}
