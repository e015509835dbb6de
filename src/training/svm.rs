//! A linear ranking SVM. Over `n` nodes it minimises
//!
//! ```text
//! |w|² / 2  +  C / n  ×  Σ nodes  Σ pairs (top, other)  max(0, 1 − w · (top − other))
//! ```
//!
//! which is SVMrank's convention for C. The method is cutting planes (Joachims, KDD 2006): the loss is
//! convex, so each tangent bounds it from below, and the best `w` under the tangents so far says where to
//! take the next. Pairs are counted by sorting and never stored, and the bound proves when to stop.

use super::Example;
use crate::cbs::select::{FEATURE_COUNT, Row, dot};

/// A fit has converged when its objective is proved within this share of the least.
pub const TOLERANCE: f64 = 1e-4;

const MAX_PLANES: usize = 1500;

/// What a node's swapped pairs cost: SVMrank's `-l 1` and `-l 2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    /// Their number.
    Total,
    /// Their share of the node's pairs.
    Fraction,
}

impl Loss {
    pub fn name(self) -> &'static str {
        match self {
            Self::Total => "total",
            Self::Fraction => "fraction",
        }
    }
}

pub struct Fit {
    pub weights: Row,
    /// The share by which the objective may be above the least.
    pub gap: f64,
}

/// `examples` must not be empty, and `c` must be positive.
pub fn fit(examples: &[Example], loss: Loss, c: f64) -> Fit {
    let mut bundle = Bundle::new();
    let mut weights = [0.0; FEATURE_COUNT];
    let (mut best, mut least, mut gap) = (weights, f64::INFINITY, 1.0);
    while gap > TOLERANCE && bundle.planes.len() < MAX_PLANES {
        let plane = tangent(examples, loss, c, &weights);
        let objective = dot(&weights, &weights) / 2.0 + plane.at(&weights);
        // With a tiny C, rounding can hide that any step beats no weights at all.
        if objective <= least {
            (best, least) = (weights, objective);
        }
        bundle.add(plane, &weights);
        let bound;
        (weights, bound) = bundle.minimise(0.05 * gap * least);
        gap = if bundle.planes.len() > 2 { 1.0 - bound / least } else { 1.0 };
    }
    Fit { weights: best, gap }
}

/// The function `offset − slope · w`, which is nowhere above the loss.
struct Plane {
    slope: Row,
    offset: f64,
}

impl Plane {
    const ZERO: Self = Self { slope: [0.0; FEATURE_COUNT], offset: 0.0 };

    fn at(&self, weights: &Row) -> f64 {
        self.offset - dot(&self.slope, weights)
    }
}

/// The plane that touches the loss at `weights`: the sum over the pairs that miss their margin there.
fn tangent(examples: &[Example], loss: Loss, c: f64, weights: &Row) -> Plane {
    let mut plane = Plane::ZERO;
    let (mut top, mut rest) = (Vec::new(), Vec::new());
    for example in examples {
        let pairs = if loss == Loss::Fraction { example.pairs() } else { 1 };
        let price = c / examples.len() as f64 / pairs as f64;
        rank(&mut top, &example.top, weights, 0.0);
        rank(&mut rest, &example.rest, weights, 1.0);
        for &(score, row) in &top {
            let missed = rest.len() - rest.partition_point(|other| other.0 <= score);
            plane.offset += price * missed as f64;
            add_scaled(&mut plane.slope, price * missed as f64, row);
        }
        for &(score, row) in &rest {
            let missed = top.partition_point(|other| other.0 < score);
            add_scaled(&mut plane.slope, -price * missed as f64, row);
        }
    }
    plane
}

/// Lists `rows` in ascending order of their scores plus `margin`.
fn rank<'a>(ranked: &mut Vec<(f64, &'a Row)>, rows: &'a [Row], weights: &Row, margin: f64) {
    ranked.clear();
    ranked.extend(rows.iter().map(|row| (dot(row, weights) + margin, row)));
    ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
}

fn add_scaled(sum: &mut Row, scale: f64, row: &Row) {
    if scale != 0.0 {
        sum.iter_mut().zip(row).for_each(|(sum, value)| *sum += scale * value);
    }
}

/// The planes so far, and the dual of minimising `|w|² / 2` plus the highest of them: `w` is a mixture
/// of their slopes, and the best mixture gives a share only to the planes that are highest at `w`.
struct Bundle {
    planes: Vec<Plane>,
    /// The dot products of all pairs of slopes.
    gram: Vec<Vec<f64>>,
    shares: Vec<f64>,
    heights: Vec<f64>,
}

impl Bundle {
    /// Moves between planes in one call. Stopping early only loosens the bound.
    const MAX_MOVES: usize = 5000;

    /// The loss is never negative, which is the first plane.
    fn new() -> Self {
        Self { planes: vec![Plane::ZERO], gram: vec![vec![0.0]], shares: vec![1.0], heights: vec![0.0] }
    }

    /// `weights` must be the current mixture.
    fn add(&mut self, plane: Plane, weights: &Row) {
        let mut products: Vec<_> = self.planes.iter().map(|other| dot(&other.slope, &plane.slope)).collect();
        self.gram.iter_mut().zip(&products).for_each(|(row, &product)| row.push(product));
        products.push(dot(&plane.slope, &plane.slope));
        self.gram.push(products);
        self.shares.push(0.0);
        self.heights.push(plane.at(weights));
        self.planes.push(plane);
    }

    /// Returns weights within about `slack` of the best under the planes, and a bound on the objective.
    fn minimise(&mut self, slack: f64) -> (Row, f64) {
        for round in 0..Self::MAX_MOVES {
            let by_height = |&a: &usize, &b: &usize| self.heights[a].total_cmp(&self.heights[b]);
            let all = 0..self.planes.len();
            let to = all.clone().max_by(by_height).unwrap_or(0);
            let from = all.filter(|&plane| self.shares[plane] > 0.0).min_by(by_height).unwrap_or(0);
            let rise = self.heights[to] - self.heights[from];
            if rise <= if round == 0 { 0.0 } else { slack } {
                break;
            }
            let curvature = self.gram[to][to] + self.gram[from][from] - 2.0 * self.gram[to][from];
            let moved = (rise / curvature.max(f64::MIN_POSITIVE)).min(self.shares[from]);
            self.shares[from] -= moved;
            self.shares[to] += moved;
            for ((height, up), down) in self.heights.iter_mut().zip(&self.gram[to]).zip(&self.gram[from]) {
                *height -= moved * (up - down);
            }
        }
        let mut mixture = Plane::ZERO;
        for (plane, &share) in self.planes.iter().zip(&self.shares) {
            add_scaled(&mut mixture.slope, share, &plane.slope);
            mixture.offset += share * plane.offset;
        }
        (mixture.slope, mixture.offset - dot(&mixture.slope, &mixture.slope) / 2.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_feature(value: f64) -> Row {
        std::array::from_fn(|feature| if feature == 0 { value } else { 0.0 })
    }

    /// The objective as the module's header writes it, pair by pair.
    fn objective(examples: &[Example], loss: Loss, c: f64, weights: &Row) -> f64 {
        let of_node = |example: &Example| {
            let pairs = example.top.iter().flat_map(|top| example.rest.iter().map(move |rest| (top, rest)));
            let sum: f64 = pairs.map(|(a, b)| (1.0 - dot(a, weights) + dot(b, weights)).max(0.0)).sum();
            if loss == Loss::Total { sum } else { sum / example.pairs() as f64 }
        };
        dot(weights, weights) / 2.0 + c * examples.iter().map(of_node).sum::<f64>() / examples.len() as f64
    }

    #[test]
    fn c_weighs_the_mean_loss_of_a_node() {
        // Three pairs that differ by 1: the least of w² / 2 + 3 C max(0, 1 − w) is at min(3 C, 1).
        let example = Example { top: vec![first_feature(1.0)], rest: vec![first_feature(0.0); 3] };
        let examples = vec![example; 7];
        for (loss, c, expected) in [
            (Loss::Total, 0.1, 0.3),
            (Loss::Fraction, 0.1, 0.1),
            (Loss::Total, 5.0, 1.0),
            (Loss::Total, 1e-6, 3e-6),
        ] {
            let weight = fit(&examples, loss, c).weights[0];
            assert!((weight / expected - 1.0).abs() < 1e-3, "{loss:?}, C = {c}: {weight}");
        }
    }

    #[test]
    fn no_nearby_weights_are_better_on_noisy_data() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut node = |size: usize| {
            let rows: Vec<Row> = (0..size).map(|_| std::array::from_fn(|_| rng.f64())).collect();
            let scores: Vec<_> = rows.iter().map(|row| row[0] - row[1] + 0.5 * rng.f64()).collect();
            Example::new(&rows, &scores).unwrap()
        };
        let examples: Vec<_> = (0..60).map(|index| node(2 + index % 15)).collect();
        for (loss, c) in [(Loss::Total, 0.01), (Loss::Total, 2.0), (Loss::Fraction, 10.0)] {
            let Fit { weights, gap } = fit(&examples, loss, c);
            assert!(gap <= TOLERANCE && weights[0] > 0.0 && weights[1] < 0.0);
            let floor = objective(&examples, loss, c, &weights) * (1.0 - TOLERANCE);
            for (feature, step) in (0..FEATURE_COUNT).flat_map(|feature| [(feature, -0.02), (feature, 0.02)])
            {
                let mut moved = weights;
                moved[feature] += step;
                assert!(objective(&examples, loss, c, &moved) >= floor);
            }
        }
    }
}
