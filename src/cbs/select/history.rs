//! The product rule, and its cheap estimate from the history of the search.
//!
//! These are strong branching and pseudo-costs from mixed-integer programming (Achterberg et al., 2005).

use rustc_hash::FxHashMap;

use super::{NodeView, Selector};
use crate::cbs::{Candidate, Cardinality, Kind};
use crate::model::{AgentId, Cost};
use crate::search::Limit;

/// Keeps one child's gain in the product when the other's is zero.
const EPSILON: f64 = 0.1;

/// A child that gains this much is as good as one with no plan: the search will hardly come back to it.
const LARGEST_GAIN: Cost = 32;

/// A mean follows about this many of the latest probes: a pair's worth changes as the search goes deeper.
const MEMORY: f64 = 4.0;

/// The logarithm of the product of what a candidate's two children gain over the node's bound.
pub fn log_product(node: &mut dyn NodeView, candidate: usize) -> Result<f64, Limit> {
    let bound = node.bound();
    let gains = node.probe(candidate)?.map(|child| child.map_or(Cost::MAX, |child| child.bound - bound));
    Ok(gains.iter().map(|&gain| f64::from(gain.min(LARGEST_GAIN)) + EPSILON).product::<f64>().ln())
}

/// Probes every candidate, and takes the largest product.
pub struct Product;

impl Selector for Product {
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        for (candidate, score) in scores.iter_mut().enumerate() {
            *score = log_product(node, candidate)?;
        }
        Ok(())
    }
}

/// Takes the best running mean of the log product. A pair's kind of split is probed when it is new, and
/// again whenever it is chosen.
#[derive(Default)]
pub struct History {
    means: FxHashMap<Key, Mean>,
    /// The candidates of the node at hand whose probes are in the means already.
    fresh: Vec<usize>,
}

type Key = ([AgentId; 2], Kind, Cardinality);

#[derive(Default)]
struct Mean {
    value: f64,
    count: f64,
}

fn key(candidate: &Candidate) -> Key {
    (candidate.conflict.agents, candidate.kind, candidate.cardinality)
}

impl History {
    fn observe(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<f64, Limit> {
        let product = log_product(node, candidate)?;
        let mean = self.means.entry(key(&node.candidates()[candidate])).or_default();
        mean.count += 1.0;
        mean.value += (product - mean.value) / mean.count.min(MEMORY);
        Ok(mean.value)
    }
}

impl Selector for History {
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        self.fresh.clear();
        for (candidate, score) in scores.iter_mut().enumerate() {
            *score = match self.means.get(&key(&node.candidates()[candidate])) {
                Some(mean) => mean.value,
                None => {
                    self.fresh.push(candidate);
                    self.observe(node, candidate)?
                }
            };
        }
        Ok(())
    }

    fn resolved(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<(), Limit> {
        if !self.fresh.contains(&candidate) {
            self.observe(node, candidate)?;
        }
        self.fresh.clear();
        Ok(())
    }
}
