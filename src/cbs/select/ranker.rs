//! The learned selector: a linear function of a conflict's features, normalised within its node.

use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::{FEATURE_COUNT, Features, NodeView, Provenance, Row, Selector, feature_names};
use crate::model::Fingerprint;
use crate::search::Limit;

/// A trained ranking function.
#[derive(Clone, Debug, PartialEq)]
pub struct Ranker {
    name: String,
    version: String,
    weights: Row,
    fingerprint: Option<Fingerprint>,
    provenance: Option<Provenance>,
}

impl Ranker {
    /// No weight is larger than this, so that no score can overflow.
    pub const MAX_WEIGHT: f64 = 1e100;

    /// Each weight must be within [`Self::MAX_WEIGHT`] of 0.
    pub fn new(
        name: impl Into<String>,
        weights: Row,
        fingerprint: Option<Fingerprint>,
        provenance: Option<Provenance>,
    ) -> Self {
        debug_assert!(weights.iter().all(|weight| weight.abs() <= Self::MAX_WEIGHT));
        Self { name: name.into(), version: version(&weights), weights, fingerprint, provenance }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// A short hash of the weights: rankers with one version make the same choices.
    pub fn version(&self) -> &str {
        &self.version
    }

    /// The map that it was trained for, or `None` if it is general.
    pub fn fingerprint(&self) -> Option<Fingerprint> {
        self.fingerprint
    }

    /// In the order of [`feature_names`].
    pub fn weights(&self) -> &Row {
        &self.weights
    }

    pub fn provenance(&self) -> Option<&Provenance> {
        self.provenance.as_ref()
    }

    /// A selector for one search.
    pub fn selector(self: &Arc<Self>) -> Box<dyn Selector> {
        let features = Features::only(|feature| self.weights[feature] != 0.0);
        Box::new(Learned { ranker: Arc::clone(self), features })
    }
}

/// Features with no weight are left out, so that a release that adds features keeps every version.
fn version(weights: &Row) -> String {
    let mut hash = Sha256::new();
    for (name, weight) in feature_names().iter().zip(weights).filter(|&(_, &weight)| weight != 0.0) {
        hash.update(name);
        hash.update(weight.to_le_bytes());
    }
    hash.finalize().iter().take(4).map(|byte| format!("{byte:02x}")).collect()
}

/// The factor that normalises each feature within a node: 1 over its largest absolute value, or 0.
pub fn normalisers(rows: &[Row]) -> Row {
    let mut largest = [0.0; FEATURE_COUNT];
    for row in rows {
        for (largest, value) in largest.iter_mut().zip(row) {
            // Unlike `f64::max`, which looks for NaN, this is one vector instruction.
            *largest = if value.abs() > *largest { value.abs() } else { *largest };
        }
    }
    largest.map(|largest| if largest > 0.0 { largest.recip() } else { 0.0 })
}

/// The dot product, in four independent sums so that it can use vector instructions.
pub fn dot(a: &Row, b: &Row) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}

struct Learned {
    ranker: Arc<Ranker>,
    features: Features,
}

impl Selector for Learned {
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        let rows = self.features.rows(node);
        // Scaling the weights once does the work of scaling every row.
        let mut weights = normalisers(rows);
        weights.iter_mut().zip(&self.ranker.weights).for_each(|(scale, weight)| *scale *= weight);
        scores.iter_mut().zip(rows).for_each(|(score, row)| *score = dot(row, &weights));
        Ok(())
    }

    fn resolved(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<(), Limit> {
        self.features.resolved(&node.candidates()[candidate].conflict);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::features::fixture::FixedNode;
    use super::*;

    fn ranker(name: &str, weights: &[(&str, f64)]) -> Arc<Ranker> {
        let weight = |feature| weights.iter().find(|(name, _)| *name == feature).map_or(0.0, |named| named.1);
        Arc::new(Ranker::new(name, std::array::from_fn(|index| weight(feature_names()[index])), None, None))
    }

    /// Agent 0 runs into agent 1 at step 1 and into agent 2 at step 4, and neither of them moves.
    fn node() -> FixedNode {
        FixedNode::in_corridor(6, &[&[0, 1, 2, 3, 4, 5], &[1], &[4]])
    }

    fn scores(selector: &mut dyn Selector) -> [f64; 2] {
        let mut scores = [f64::NAN; 2];
        selector.score(&mut node(), &mut scores).unwrap();
        scores
    }

    #[test]
    fn features_are_divided_by_their_largest_absolute_value() {
        // Steps 1 and 4; costs less steps -1 and -4; no edge conflict at all.
        let ranker = ranker("r", &[("step", 8.0), ("cost_minus_step_min", 2.0), ("edge_conflict", 5.0)]);
        assert_eq!(scores(&mut *ranker.selector()), [2.0 - 0.5, 8.0 - 2.0]);
    }

    #[test]
    fn each_selector_counts_its_own_splits() {
        let ranker = ranker("r", &[("agent_resolved_sum", 1.0)]);
        let mut selector = ranker.selector();
        selector.resolved(&mut node(), 1).unwrap();
        assert_eq!(scores(&mut *selector), [0.5, 1.0]);
        assert_eq!(scores(&mut *ranker.selector()), [0.0, 0.0]);
    }

    #[test]
    fn the_version_follows_the_weights_alone() {
        let version = |name, feature, weight| ranker(name, &[(feature, weight)]).version().to_owned();
        assert_eq!(version("a", "step", 1.0), version("b", "step", 1.0));
        assert_ne!(version("a", "step", 1.0), version("a", "step", 2.0));
        assert_ne!(version("a", "step", 1.0), version("a", "cardinal", 1.0));
    }

    #[test]
    fn the_dot_product_counts_every_feature() {
        let counting = std::array::from_fn(|index| index as f64 + 1.0);
        assert_eq!(dot(&counting, &[2.0; FEATURE_COUNT]), (FEATURE_COUNT * (FEATURE_COUNT + 1)) as f64);
    }
}
