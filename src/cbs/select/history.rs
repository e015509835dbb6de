//! The product rule, and its cheap estimate from the history of the search.

use super::gains::{Gain, Gains};
use super::{NodeView, Selector};
use crate::budget::Limit;

/// Probes every candidate, and takes the largest product of its children's gains.
pub struct Product;

impl Selector for Product {
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        for (candidate, score) in scores.iter_mut().enumerate() {
            *score = Gain::probe(node, candidate)?.log_product;
        }
        Ok(())
    }
}

/// Takes the best running mean of the log product.
#[derive(Default)]
pub struct History(Gains);

impl Selector for History {
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        for (candidate, score) in scores.iter_mut().enumerate() {
            *score = self.0.record(node, candidate)?.mean.log_product;
        }
        Ok(())
    }

    fn resolved(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<(), Limit> {
        self.0.resolved(node, candidate)
    }
}

#[cfg(test)]
mod tests {
    use super::super::features::fixture::FixedNode;
    use super::*;

    #[test]
    fn history_probes_a_new_pair_and_the_chosen_one_and_product_probes_all() {
        let mut node = FixedNode::in_corridor(6, &[&[0, 1, 2, 3, 4, 5], &[1], &[4]]);
        let (mut history, mut scores) = (History::default(), [0.0; 2]);
        let close = |scores: [f64; 2], products: [f64; 2]| {
            (0..2).all(|i| (scores[i] - products[i].ln()).abs() < 1e-9)
        };

        node.gains = vec![[Some(1), Some(2)], [Some(0), None]];
        history.score(&mut node, &mut scores).unwrap();
        history.resolved(&mut node, 1).unwrap();
        assert!(close(scores, [1.1 * 2.1, 0.1 * 32.1]) && node.probes == 2);

        node.gains = vec![[Some(0); 2]; 2];
        history.resolved(&mut node, 0).unwrap();
        history.score(&mut node, &mut scores).unwrap();
        assert!(close(scores, [(1.1 * 2.1 * 0.01_f64).sqrt(), 0.1 * 32.1]) && node.probes == 3);

        Product.score(&mut node, &mut scores).unwrap();
        assert!(close(scores, [0.01; 2]) && node.probes == 5);
    }
}
