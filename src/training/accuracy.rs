//! The paper's two measures of a ranking function. A tie counts against it in both.

use super::Example;
use crate::cbs::select::{Accuracy, Row, dot};

/// Means over the nodes, or `None` if there are none.
pub fn measure(weights: &Row, examples: &[Example]) -> Option<Accuracy> {
    let (mut swapped_pairs, mut top_picks) = (0.0, 0.0);
    for example in examples {
        let mut rest: Vec<_> = example.rest.iter().map(|row| dot(row, weights)).collect();
        rest.sort_unstable_by(f64::total_cmp);
        let (mut swapped, mut picked) = (0, false);
        for score in example.top.iter().map(|row| dot(row, weights)) {
            let not_beaten = rest.len() - rest.partition_point(|&other| other < score);
            swapped += not_beaten;
            picked |= not_beaten == 0;
        }
        swapped_pairs += swapped as f64 / example.pairs() as f64;
        top_picks += f64::from(picked);
    }
    let nodes = examples.len();
    let mean = |sum: f64| sum / nodes as f64;
    (nodes > 0).then(|| Accuracy { nodes, swapped_pairs: mean(swapped_pairs), top_pick: mean(top_picks) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cbs::select::FEATURE_COUNT;

    #[test]
    fn each_node_counts_equally_and_ties_are_swapped() {
        let rows = |values: &[f64]| values.iter().map(|&value| [value; FEATURE_COUNT]).collect();
        let examples = [
            // One pair of four is swapped, but the best score is a top conflict's.
            Example { top: rows(&[4.0, 2.0]), rest: rows(&[3.0, 1.0]) },
            Example { top: rows(&[1.0]), rest: rows(&[1.0]) },
        ];
        let expected = Accuracy { nodes: 2, swapped_pairs: (0.25 + 1.0) / 2.0, top_pick: 0.5 };
        assert_eq!(measure(&[1.0; FEATURE_COUNT], &examples), Some(expected));
        assert_eq!(measure(&[1.0; FEATURE_COUNT], &[]), None);
    }
}
