//! From the oracle's scores at a node to an example to learn from.

use crate::cbs::select::{Row, normalisers};

/// One node's conflicts as normalised features, split by label. Neither side is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Example {
    /// Label 1.
    pub top: Vec<Row>,
    /// Label 0.
    pub rest: Vec<Row>,
}

impl Example {
    /// Takes raw features and the oracle's scores. A node at which all scores tie teaches nothing.
    pub fn new(rows: &[Row], scores: &[f64]) -> Option<Self> {
        let scales = normalisers(rows);
        let mut example = Self { top: Vec::new(), rest: Vec::new() };
        for (row, is_top) in rows.iter().zip(labels(scores)) {
            let side = if is_top { &mut example.top } else { &mut example.rest };
            side.push(std::array::from_fn(|feature| row[feature] * scales[feature]));
        }
        example.top.shrink_to_fit();
        example.rest.shrink_to_fit();
        (!example.rest.is_empty()).then_some(example)
    }

    pub fn conflicts(&self) -> usize {
        self.top.len() + self.rest.len()
    }

    /// The number of (top, other) pairs.
    pub fn pairs(&self) -> usize {
        self.top.len() * self.rest.len()
    }
}

/// The paper's rule: a conflict is top if it and all that tie with it are within the best 20%, or if
/// none scores higher.
fn labels(scores: &[f64]) -> impl Iterator<Item = bool> {
    let mut ranked = scores.to_vec();
    ranked.sort_unstable_by(|a, b| b.total_cmp(a));
    scores.iter().map(move |&score| score == ranked[0] || score > ranked[ranked.len() / 5])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cbs::select::FEATURE_COUNT;

    fn top_scores(scores: &[u8]) -> Vec<u8> {
        let floats: Vec<_> = scores.iter().copied().map(f64::from).collect();
        scores.iter().zip(labels(&floats)).filter_map(|(&score, top)| top.then_some(score)).collect()
    }

    #[test]
    fn the_best_fifth_is_top() {
        assert_eq!(top_scores(&[0, 8, 1, 2, 9, 3, 4, 5, 6, 7]), [8, 9]);
        assert_eq!(top_scores(&[0, 8, 1, 2, 3, 4, 5, 6, 7]), [8]);
    }

    #[test]
    fn a_tie_across_the_line_is_not_top() {
        assert_eq!(top_scores(&[9, 8, 8, 0, 0, 0, 0, 0, 0, 0]), [9]);
    }

    #[test]
    fn the_highest_score_is_always_top() {
        assert_eq!(top_scores(&[9, 9, 9, 8, 0, 0, 0, 0, 0, 0]), [9, 9, 9]);
        assert_eq!(top_scores(&[1, 2]), [2]);
    }

    #[test]
    fn an_example_is_normalised_and_needs_both_labels() {
        let rows = [[-4.0; FEATURE_COUNT], [1.0; FEATURE_COUNT]];
        let expected = Example { top: vec![[0.25; FEATURE_COUNT]], rest: vec![[-1.0; FEATURE_COUNT]] };
        assert_eq!(Example::new(&rows, &[1.0, 2.0]), Some(expected));
        assert_eq!(Example::new(&rows, &[2.0, 2.0]), None);
    }
}
