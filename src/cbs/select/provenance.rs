//! How a ranker was made. It is a record for people: nothing here changes a score.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    /// The program and its version.
    pub trainer: String,
    /// The selector that it imitates.
    pub oracle: String,
    /// The selector whose choices the searches took, if not the oracle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub follow: Option<String>,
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
    /// The value that the fit reached.
    pub objective: Option<f64>,
    /// Of the fit, before any tuning.
    pub test: Option<Accuracy>,
    /// The pairs of searches that tuned it.
    pub trials: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrainingMap {
    pub name: String,
    /// The most in one instance.
    pub agents: usize,
    /// Its share of the sample.
    #[serde(default)]
    pub nodes: usize,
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
