//! One search node as something to learn from.

use std::ops::Range;

use crate::cbs::select::{Term, dot};

/// Normalised values are rounded to one part in this many, which keeps data files short and exact.
const PRECISION: f64 = 1e4;

/// A row of values for each of a node's conflicts, in grades from the best label to the worst.
///
/// The oracle's labels give two grades. Data from elsewhere may have more.
#[derive(Clone, Debug, PartialEq)]
pub struct Example {
    width: usize,
    values: Vec<f32>,
    /// The first row of each grade, and then the number of rows.
    bounds: Vec<usize>,
}

impl Example {
    /// Takes a label and a row of raw features for each conflict, and normalises them as a ranker does.
    /// A node at which all labels tie teaches nothing.
    pub fn new(labels: &[f64], raw: &[f64]) -> Option<Self> {
        let mut order: Vec<_> = (0..labels.len()).collect();
        order.sort_by(|&a, &b| labels[b].total_cmp(&labels[a]));
        let mut bounds = vec![0];
        for grade in order.chunk_by(|&a, &b| labels[a] == labels[b]) {
            bounds.push(bounds[bounds.len() - 1] + grade.len());
        }
        if bounds.len() < 3 {
            return None;
        }
        let width = raw.len() / labels.len();
        let mut largest = vec![f64::MIN_POSITIVE; width];
        for row in raw.chunks(width) {
            largest.iter_mut().zip(row).for_each(|(largest, value)| *largest = value.abs().max(*largest));
        }
        let mut values = Vec::with_capacity(raw.len());
        for row in order {
            let shares = raw[row * width..].iter().zip(&largest).map(|(value, largest)| value / largest);
            // Adding 0 turns -0 into the 0 that a data file would give back.
            values.extend(shares.map(|share| ((share * PRECISION).round() / PRECISION) as f32 + 0.0));
        }
        Some(Self { width, values, bounds })
    }

    /// The same conflicts with a column for each term. The terms refer to the old columns.
    pub fn project(&self, terms: &[Term]) -> Self {
        let mut values = Vec::with_capacity(self.conflicts() * terms.len());
        for row in self.values.chunks(self.width) {
            values.extend(terms.iter().map(|&term| match term {
                Term::Feature(a) => row[a],
                Term::Product(a, b) => row[a] * row[b],
            }));
        }
        Self { width: terms.len(), values, bounds: self.bounds.clone() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }

    pub fn conflicts(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn row(&self, conflict: usize) -> &[f32] {
        &self.values[conflict * self.width..][..self.width]
    }

    /// Each row with its label. The worst label is 0.
    pub fn labelled(&self) -> impl Iterator<Item = (usize, &[f32])> {
        let grades = self.bounds.windows(2).rev().enumerate().rev();
        grades.flat_map(move |(label, ends)| (ends[0]..ends[1]).map(move |row| (label, self.row(row))))
    }

    /// For each grade but the worst: its rows, and the rows of all worse grades, which they should outscore.
    pub fn pair_ranges(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        self.bounds.windows(3).map(|ends| (ends[0]..ends[1], ends[1]..self.conflicts()))
    }

    /// The number of pairs with different labels.
    pub fn pairs(&self) -> usize {
        self.pair_ranges().map(|(better, worse)| better.len() * worse.len()).sum()
    }

    pub fn scores(&self, weights: &[f64]) -> Vec<f64> {
        self.values.chunks(self.width).map(|row| dot(row, weights)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_example_is_sorted_and_normalised_and_needs_two_labels() {
        let raw = [-4.0, 0.0, 1.0, 0.0, 2.0, 0.0];
        let example = Example::new(&[1.0, 7.0, 1.0], &raw).unwrap();
        let rows: Vec<_> = example.labelled().collect();
        assert_eq!(rows, [(1, &[0.25, 0.0][..]), (0, &[-1.0, 0.0]), (0, &[0.5, 0.0])]);
        assert_eq!(example.pairs(), 2);
        assert_eq!(Example::new(&[3.0, 1.0, 2.0], &raw).unwrap().pairs(), 3);
        assert_eq!(Example::new(&[2.0; 3], &raw), None);
    }
}
