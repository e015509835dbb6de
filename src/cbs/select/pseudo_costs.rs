//! Pseudo-costs: how much each pair's splits have raised the lower bound so far in a search. The idea is from
//! branching in mixed-integer programming (Achterberg, Koch and Martin, 2005).

use rustc_hash::FxHashMap;

use super::{NodeView, Probe, Selector};
use crate::budget::Limit;
use crate::cbs::{Candidate, Cardinality, SearchTuning, SplitKind};
use crate::model::{AgentId, Cost};

/// A child that gains this much is as good as one with no plan: the search will hardly come back to it.
const LARGEST_GAIN: Cost = Cost(32);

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
    /// The gain of the two children of a node with this bound.
    pub fn of(children: [Option<Probe>; 2], bound: Cost, epsilon: f64) -> Self {
        let [a, b] =
            children.map(|child| child.map_or(LARGEST_GAIN, |child| LARGEST_GAIN.min(child.bound - bound)));
        let log_product = ((f64::from(a) + epsilon) * (f64::from(b) + epsilon)).ln();
        Self { log_product, both: f64::from(a.min(b) > 0), either: f64::from(a.max(b) > 0) }
    }
}

/// What probes have shown of one pair's splits of one kind and cardinality.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PseudoCost {
    pub mean: Gain,
    /// The log product of the latest probe.
    pub latest: f64,
    pub probes: f64,
    /// The number of splits before the latest probe.
    probed_at: u64,
}

impl PseudoCost {
    /// The mean covers about `memory` probes.
    fn add(&mut self, gain: Gain, memory: f64) {
        self.probes += 1.0;
        let Gain { log_product, both, either } = &mut self.mean;
        for (mean, value) in [(log_product, gain.log_product), (both, gain.both), (either, gain.either)] {
            *mean += (value - *mean) / self.probes.min(memory);
        }
    }
}

/// A split is probed when its pseudo-cost is first wanted, and again when it is chosen.
#[derive(Default)]
pub struct PseudoCosts {
    entries: FxHashMap<([AgentId; 2], SplitKind, Cardinality), PseudoCost>,
    /// By kind and cardinality: the first probes of all pairs.
    first_probes: [[PseudoCost; 3]; 4],
    splits: u64,
    /// The candidates of the current node whose probes are already recorded.
    fresh: Vec<usize>,
    tuning: SearchTuning,
}

impl PseudoCosts {
    pub fn new(tuning: SearchTuning) -> Self {
        Self { tuning, ..Self::default() }
    }

    pub fn get(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<PseudoCost, Limit> {
        if let Some(&known) = self.entries.get(&key(&node.candidates()[candidate])) {
            return Ok(known);
        }
        self.fresh.push(candidate);
        self.observe(node, candidate)
    }

    /// With no probe. A new split gets what others of its kind and cardinality gave, and a count of 0.
    pub fn predict(&self, candidate: &Candidate) -> PseudoCost {
        self.entries.get(&key(candidate)).copied().unwrap_or_else(|| {
            let mean = self.first_probes[candidate.kind as usize][candidate.cardinality as usize].mean;
            PseudoCost { mean, latest: mean.log_product, probes: 0.0, probed_at: self.splits }
        })
    }

    /// How many splits ago a pseudo-cost was last probed.
    pub fn age(&self, entry: &PseudoCost) -> u64 {
        self.splits - entry.probed_at
    }

    fn observe(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<PseudoCost, Limit> {
        let gain = Gain::of(node.probe(candidate)?, node.bound(), self.tuning.epsilon);
        let key @ (_, kind, cardinality) = key(&node.candidates()[candidate]);
        let entry = self.entries.entry(key).or_insert_with(|| {
            self.first_probes[kind as usize][cardinality as usize].add(gain, f64::INFINITY);
            PseudoCost::default()
        });
        entry.add(gain, self.tuning.memory);
        (entry.latest, entry.probed_at) = (gain.log_product, self.splits);
        Ok(*entry)
    }
}

/// The `history` selector: it takes the largest pseudo-cost, a cheap estimate of the product rule's choice.
impl Selector for PseudoCosts {
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        for (candidate, score) in scores.iter_mut().enumerate() {
            *score = self.get(node, candidate)?.mean.log_product;
        }
        Ok(())
    }

    fn resolved(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<(), Limit> {
        let is_fresh = self.fresh.drain(..).any(|fresh| fresh == candidate);
        let is_due = |known: PseudoCost| (self.age(&known) + 1) as f64 >= self.tuning.reprobe * known.probes;
        let is_always_due = self.tuning.reprobe == SearchTuning::default().reprobe;
        if !is_fresh && (is_always_due || is_due(self.predict(&node.candidates()[candidate]))) {
            self.observe(node, candidate)?;
        }
        self.splits += 1;
        Ok(())
    }
}

fn key(candidate: &Candidate) -> ([AgentId; 2], SplitKind, Cardinality) {
    (candidate.conflict.agents, candidate.kind, candidate.cardinality)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cbs::select::oracle::Lookahead;
    use crate::cbs::select::tests::fixture::FixedNode;

    #[test]
    fn history_probes_a_new_pair_and_the_chosen_one_and_product_probes_all() {
        let mut node = FixedNode::in_corridor(6, &[&[0, 1, 2, 3, 4, 5], &[1], &[4]]);
        let (mut history, mut scores) = (PseudoCosts::default(), [0.0; 2]);
        let close = |scores: [f64; 2], products: [f64; 2]| {
            (0..2).all(|i| (scores[i] - products[i].ln()).abs() < 1e-9)
        };

        node.gains = vec![[Some(Cost(1)), Some(Cost(2))], [Some(Cost(0)), None]];
        history.score(&mut node, &mut scores).unwrap();
        history.resolved(&mut node, 1).unwrap();
        assert!(close(scores, [1.1 * 2.1, 0.1 * 32.1]) && node.probes == 2);

        node.gains = vec![[Some(Cost(0)); 2]; 2];
        history.resolved(&mut node, 0).unwrap();
        history.score(&mut node, &mut scores).unwrap();
        assert!(close(scores, [(1.1 * 2.1 * 0.01_f64).sqrt(), 0.1 * 32.1]) && node.probes == 3);

        Lookahead::Product.score(&mut node, &mut scores).unwrap();
        assert!(close(scores, [0.01; 2]) && node.probes == 5);
    }
}
