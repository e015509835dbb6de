//! The paper's two measures of a ranking function. A tie counts against it in both.

use super::batch::{MissingFeature, Projection};
use super::corpus::rounded;
use super::{Batch, Example};
use crate::cbs::select::{Accuracy, Ranker, Term};
use crate::model::Fingerprint;

/// Measures one ranker on any number of batches, map by map.
pub struct Exam {
    terms: Vec<Term>,
    weights: Vec<f64>,
    maps: Vec<(Option<Fingerprint>, String, Tally)>,
    overall: Tally,
}

/// Sums over nodes.
#[derive(Default)]
struct Tally {
    instances: usize,
    nodes: usize,
    swapped_pairs: f64,
    top_picks: f64,
}

impl Exam {
    pub fn new(ranker: &Ranker) -> Self {
        let (terms, weights) = ranker.weights().iter().copied().unzip();
        Self { terms, weights, maps: Vec::new(), overall: Tally::default() }
    }

    pub fn add(&mut self, Batch { origin, examples, .. }: &Batch) -> Result<(), MissingFeature> {
        let projection = Projection::new(origin, &self.terms)?;
        let known =
            self.maps.iter().position(|(map, name, _)| (*map, name) == (origin.fingerprint, &origin.map));
        let index = known.unwrap_or_else(|| {
            self.maps.push((origin.fingerprint, origin.map.clone(), Tally::default()));
            self.maps.len() - 1
        });
        let marks: Vec<_> =
            examples.iter().map(|example| mark(&projection.apply(example), &self.weights)).collect();
        self.overall.add(&marks);
        self.maps[index].2.add(&marks);
        Ok(())
    }

    /// Means over all the nodes, or `None` if there were none.
    pub fn overall(&self) -> Option<Accuracy> {
        self.overall.means()
    }

    /// The same for each map that gave a node.
    pub fn by_map(&self) -> impl Iterator<Item = (&str, Accuracy)> {
        self.maps.iter().filter_map(|(_, name, tally)| Some((name.as_str(), tally.means()?)))
    }

    /// The most that one map gave.
    pub fn instances(&self) -> usize {
        self.maps.iter().map(|(.., tally)| tally.instances).max().unwrap_or(0)
    }
}

impl Tally {
    fn add(&mut self, marks: &[Mark]) {
        self.instances += 1;
        self.nodes += marks.len();
        for mark in marks {
            self.swapped_pairs += mark.swapped_pairs;
            self.top_picks += f64::from(mark.top_pick);
        }
    }

    fn means(&self) -> Option<Accuracy> {
        let (nodes, mean) = (self.nodes, |sum: f64| rounded(sum / self.nodes as f64));
        (nodes > 0).then(|| Accuracy {
            nodes,
            swapped_pairs: mean(self.swapped_pairs),
            top_pick: mean(self.top_picks),
        })
    }
}

/// The result at one node.
struct Mark {
    swapped_pairs: f64,
    top_pick: bool,
}

fn mark(example: &Example, weights: &[f64]) -> Mark {
    let scores = example.scores(weights);
    let (mut swapped, mut top_pick) = (0, false);
    for (better, worse) in example.contests() {
        let mut rest = scores[worse].to_vec();
        rest.sort_unstable_by(f64::total_cmp);
        for &score in &scores[better.clone()] {
            let not_beaten = rest.len() - rest.partition_point(|&other| other < score);
            swapped += not_beaten;
            top_pick |= better.start == 0 && not_beaten == 0;
        }
    }
    Mark { swapped_pairs: swapped as f64 / example.pairs() as f64, top_pick }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_node_counts_equally_and_ties_are_swapped() {
        let marks = [
            // One pair of four is swapped, but the best score is a top conflict's.
            Example::new(&[1.0, 1.0, 0.0, 0.0], &[4.0, 2.0, 3.0, 1.0]),
            Example::new(&[1.0, 0.0], &[1.0, 1.0]),
        ];
        let mut tally = Tally::default();
        assert_eq!(tally.means(), None);
        tally.add(&marks.map(|example| mark(&example.unwrap(), &[1.0])));
        assert_eq!(
            tally.means(),
            Some(Accuracy { nodes: 2, swapped_pairs: (0.25 + 1.0) / 2.0, top_pick: 0.5 })
        );
    }
}
