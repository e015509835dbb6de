//! Solves instances under the oracle, and records what it saw and preferred at each node.

use std::sync::{Arc, Mutex, PoisonError};

use fastrand::Rng;

use super::{Example, Sample};
use crate::cbs::select::{Features, NodeView, Selection, Selector};
use crate::model::Problem;
use crate::planner::{Fault, Options, Outcome, Planner};
use crate::search::{Budget, Limit};

/// The teacher: the paper's O1.
pub const ORACLE: Selection = Selection::LookaheadBound;

/// Gathers one sample of nodes from any number of searches.
pub struct Collector {
    sample: Arc<Mutex<Sample>>,
}

impl Collector {
    pub fn new(nodes: usize) -> Self {
        Self { sample: Arc::new(Mutex::new(Sample::new(nodes))) }
    }

    /// The nodes of a search count even if it ends at a limit.
    pub fn solve(
        &self,
        planner: &Planner,
        problem: &Problem,
        options: &Options,
        budget: &Budget,
    ) -> Result<Outcome, Fault> {
        // The planner may ask for several selectors, and their keys must differ.
        let keys = Mutex::new(Rng::with_seed(options.seed));
        planner.solve_with(problem, options, budget, &|| {
            Box::new(Recorder {
                oracle: ORACLE.selector(options.seed),
                features: Features::all(),
                keys: keys.lock().unwrap_or_else(PoisonError::into_inner).fork(),
                sample: Arc::clone(&self.sample),
            })
        })
    }

    pub fn into_examples(self) -> Vec<Example> {
        self.sample.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

/// Chooses as the oracle does.
struct Recorder {
    oracle: Box<dyn Selector>,
    features: Features,
    keys: Rng,
    sample: Arc<Mutex<Sample>>,
}

impl Selector for Recorder {
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        // Before any probe, so that the features are just what a ranker would see.
        let rows = self.features.rows(node);
        self.oracle.score(node, scores)?;
        if let Some(example) = Example::new(rows, scores) {
            self.sample.lock().unwrap_or_else(PoisonError::into_inner).offer(self.keys.u64(..), example);
        }
        Ok(())
    }

    fn resolved(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<(), Limit> {
        self.features.resolved(&node.candidates()[candidate].conflict);
        self.oracle.resolved(node, candidate)
    }
}
