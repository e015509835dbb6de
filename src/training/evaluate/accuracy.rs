//! The paper's two measures of a ranker: swapped pairs and top pick. A tie counts against it in both.

use crate::cbs::select::{Accuracy, Ranker, Term};
use crate::model::Fingerprint;
use crate::training::Example;
use crate::training::data::batch::{Batch, MissingFeature};
use crate::training::fit::training_set::rounded;

/// Measures one ranker on any number of batches, map by map.
pub struct AccuracyTest {
    terms: Vec<Term>,
    weights: Vec<f64>,
    maps: Vec<(Option<Fingerprint>, String, AccuracySums)>,
    overall: AccuracySums,
}

/// Sums over nodes.
#[derive(Default)]
struct AccuracySums {
    instances: usize,
    nodes: usize,
    swapped_pairs: f64,
    top_picks: f64,
}

impl AccuracyTest {
    pub fn new(ranker: &Ranker) -> Self {
        let (terms, weights) = ranker.weights().iter().copied().unzip();
        Self { terms, weights, maps: Vec::new(), overall: AccuracySums::default() }
    }

    pub fn add(&mut self, Batch { origin, examples, .. }: &Batch) -> Result<(), MissingFeature> {
        let columns = origin.columns(&self.terms)?;
        let known =
            self.maps.iter().position(|(map, name, _)| (*map, name) == (origin.fingerprint, &origin.map));
        let index = known.unwrap_or_else(|| {
            self.maps.push((origin.fingerprint, origin.map.clone(), AccuracySums::default()));
            self.maps.len() - 1
        });
        let nodes: Vec<_> =
            examples.iter().map(|example| measure(&example.project(&columns), &self.weights)).collect();
        self.overall.add(&nodes);
        self.maps[index].2.add(&nodes);
        Ok(())
    }

    /// Means over all the nodes, or `None` if there were none.
    pub fn overall(&self) -> Option<Accuracy> {
        self.overall.means()
    }

    /// The means for each map that gave a node.
    pub fn by_map(&self) -> impl Iterator<Item = (&str, Accuracy)> {
        self.maps.iter().filter_map(|(_, name, sums)| Some((name.as_str(), sums.means()?)))
    }

    /// The most instances that one map gave.
    pub fn instances(&self) -> usize {
        self.maps.iter().map(|(.., sums)| sums.instances).max().unwrap_or(0)
    }
}

impl AccuracySums {
    /// Adds one instance, given what [`measure`] says of each of its nodes.
    fn add(&mut self, nodes: &[(f64, bool)]) {
        self.instances += 1;
        self.nodes += nodes.len();
        for &(swapped_pairs, top_pick) in nodes {
            self.swapped_pairs += swapped_pairs;
            self.top_picks += f64::from(top_pick);
        }
    }

    fn means(&self) -> Option<Accuracy> {
        let (nodes, mean) = (self.nodes, |sum: f64| rounded(sum / self.nodes as f64));
        let (swapped_pairs, top_pick) = (mean(self.swapped_pairs), mean(self.top_picks));
        (nodes > 0).then_some(Accuracy { nodes, swapped_pairs, top_pick })
    }
}

/// The share of a node's pairs that are swapped, and whether its best score is a top conflict's.
fn measure(example: &Example, weights: &[f64]) -> (f64, bool) {
    let scores = example.scores(weights);
    let (mut swapped, mut top_pick) = (0, false);
    for (better, worse) in example.pair_ranges() {
        let mut rest = scores[worse].to_vec();
        rest.sort_unstable_by(f64::total_cmp);
        for &score in &scores[better.clone()] {
            let not_beaten = rest.len() - rest.partition_point(|&other| other < score);
            swapped += not_beaten;
            top_pick |= better.start == 0 && not_beaten == 0;
        }
    }
    (swapped as f64 / example.pairs() as f64, top_pick)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_node_counts_equally_and_ties_are_swapped() {
        let nodes = [
            // One pair of four is swapped, but the best score is a top conflict's.
            Example::new(&[1.0, 1.0, 0.0, 0.0], &[4.0, 2.0, 3.0, 1.0]),
            Example::new(&[1.0, 0.0], &[1.0, 1.0]),
        ];
        let mut sums = AccuracySums::default();
        assert_eq!(sums.means(), None);
        sums.add(&nodes.map(|example| measure(&example.unwrap(), &[1.0])));
        assert_eq!(
            sums.means(),
            Some(Accuracy { nodes: 2, swapped_pairs: (0.25 + 1.0) / 2.0, top_pick: 0.5 })
        );
    }
}
