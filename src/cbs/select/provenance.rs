//! How a ranker was made. It is a record for people: nothing here changes a score.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    /// The program and its version.
    pub trainer: String,
    /// The selector that it imitates.
    pub oracle: String,
    pub maps: Vec<TrainingMap>,
    /// Training instances on each map.
    pub instances: usize,
    /// Test instances on each map.
    pub test_instances: usize,
    /// The most nodes expanded on one instance.
    pub node_limit: u64,
    pub seed: u64,
    pub loss: String,
    pub c: f64,
    /// The nodes that it was fitted to.
    pub nodes: usize,
    pub test: Option<Accuracy>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrainingMap {
    pub name: String,
    pub agents: usize,
}

/// How well scores agree with the oracle's labels, as in the paper's Table 3.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Accuracy {
    pub nodes: usize,
    /// The share of a node's (top, other) pairs in which the top conflict does not score higher.
    pub swapped_pairs: f64,
    /// The share of nodes at which the best score goes to a top conflict.
    pub top_pick: f64,
}
