//! What splits have added to the bound so far in a search: pseudo-costs, as mixed-integer programming calls
//! them (Achterberg, Koch and Martin, 2005).

use rustc_hash::FxHashMap;

use super::NodeView;
use crate::budget::Limit;
use crate::cbs::{Candidate, Cardinality, SplitKind};
use crate::model::{AgentId, Cost};

/// Keeps one child's gain in the product when the other's is zero.
const EPSILON: f64 = 0.1;

/// A child that gains this much is as good as one with no plan: the search will hardly come back to it.
const LARGEST_GAIN: Cost = 32;

/// A mean follows about this many of the latest probes: a pair's worth changes as the search goes deeper.
const MEMORY: f64 = 4.0;

/// What a split's two children add to their parent's bound, or a mean of that.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gain {
    /// The logarithm of the product of the two.
    pub log_product: f64,
    /// 1 if both gain, else 0.
    pub both: f64,
    /// 1 if either gains, else 0.
    pub either: f64,
}

impl Gain {
    pub fn probe(node: &mut dyn NodeView, candidate: usize) -> Result<Self, Limit> {
        let bound = node.bound();
        let gain = |child: Option<super::Probe>| {
            child.map_or(Cost::MAX, |child| child.bound - bound).min(LARGEST_GAIN)
        };
        let [a, b] = node.probe(candidate)?.map(gain);
        let log_product = ((f64::from(a) + EPSILON) * (f64::from(b) + EPSILON)).ln();
        Ok(Self { log_product, both: f64::from(a.min(b) > 0), either: f64::from(a.max(b) > 0) })
    }
}

/// The probes of one pair's splits of one kind and cardinality.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Record {
    pub mean: Gain,
    /// The log product of the latest probe.
    pub latest: f64,
    pub probes: f64,
    /// The number of splits before the latest probe.
    probed_at: u64,
}

/// A split is probed when it is the first of its record, and again whenever it is chosen.
#[derive(Default)]
pub struct Gains {
    records: FxHashMap<([AgentId; 2], SplitKind, Cardinality), Record>,
    splits: u64,
    /// The candidates of the node at hand whose probes are in the records already.
    fresh: Vec<usize>,
}

impl Gains {
    pub fn record(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<Record, Limit> {
        if let Some(&known) = self.records.get(&key(&node.candidates()[candidate])) {
            return Ok(known);
        }
        self.fresh.push(candidate);
        self.observe(node, candidate)
    }

    /// How many splits ago a record was last probed.
    pub fn age(&self, record: &Record) -> u64 {
        self.splits - record.probed_at
    }

    pub fn resolved(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<(), Limit> {
        let is_fresh = self.fresh.drain(..).any(|fresh| fresh == candidate);
        if !is_fresh {
            self.observe(node, candidate)?;
        }
        self.splits += 1;
        Ok(())
    }

    fn observe(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<Record, Limit> {
        let gain = Gain::probe(node, candidate)?;
        let record = self.records.entry(key(&node.candidates()[candidate])).or_default();
        record.probes += 1.0;
        let Gain { log_product, both, either } = &mut record.mean;
        for (mean, value) in [(log_product, gain.log_product), (both, gain.both), (either, gain.either)] {
            *mean += (value - *mean) / record.probes.min(MEMORY);
        }
        (record.latest, record.probed_at) = (gain.log_product, self.splits);
        Ok(*record)
    }
}

fn key(candidate: &Candidate) -> ([AgentId; 2], SplitKind, Cardinality) {
    (candidate.conflict.agents, candidate.kind, candidate.cardinality)
}
