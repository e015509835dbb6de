//! From the oracle's scores at a node to its conflicts' labels.

/// The paper's rule: a conflict is top if it and all that tie with it are within the best 20%, or if
/// none scores higher.
pub fn labels(scores: &[f64]) -> impl Iterator<Item = bool> {
    let mut ranked = scores.to_vec();
    ranked.sort_unstable_by(|a, b| b.total_cmp(a));
    scores.iter().map(move |&score| score == ranked[0] || score > ranked[ranked.len() / 5])
}

#[cfg(test)]
mod tests {
    use super::*;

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
}
