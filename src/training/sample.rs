//! A uniform sample of a stream of nodes, in bounded memory.
//!
//! Each example draws a random lot and the smallest lots are kept, so the sample does not depend on the
//! order in which examples arrive.

use std::collections::BTreeMap;

use super::{Example, seed};

/// The values in all the samples of one fit, which take 384 MiB.
pub const MAX_VALUES: usize = 96 << 20;

#[derive(Default)]
pub struct Sample {
    max_nodes: usize,
    max_values: usize,
    values: usize,
    /// By lot and content: an example that is offered twice is kept once.
    kept: BTreeMap<(u64, u64), Example>,
    /// The smallest lot dropped so far. A larger one stays out even if there is room for it.
    ceiling: Option<u64>,
}

impl Sample {
    pub fn new(max_nodes: usize, max_values: usize) -> Self {
        Self { max_nodes, max_values, ..Self::default() }
    }

    /// Whether an example with this lot is worth making.
    pub fn wants(&self, lot: u64) -> bool {
        self.ceiling.is_none_or(|ceiling| lot <= ceiling)
    }

    pub fn offer(&mut self, lot: u64, example: Example) {
        if self.wants(lot) {
            let content = seed::mix(example.values().iter().map(|value| value.to_bits().into()));
            self.values += example.values().len();
            self.values -= self.kept.insert((lot, content), example).map_or(0, |twin| twin.values().len());
            self.shrink_to(self.max_nodes, self.max_values);
        }
    }

    pub fn shrink_to(&mut self, max_nodes: usize, max_values: usize) {
        (self.max_nodes, self.max_values) = (max_nodes, max_values);
        while (self.kept.len() > max_nodes || self.values > max_values)
            && let Some(((lot, _), dropped)) = self.kept.pop_last()
        {
            self.values -= dropped.values().len();
            self.ceiling = Some(lot);
        }
    }

    pub fn into_examples(self) -> Vec<Example> {
        self.kept.into_values().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each example has as many conflicts as its lot.
    fn kept(mut sample: Sample, lots: &[usize]) -> Vec<usize> {
        for &lot in lots {
            let column: Vec<_> = (0..lot).map(|value| value as f64).collect();
            sample.offer(lot as u64, Example::new(&column, &column).unwrap());
        }
        sample.into_examples().iter().map(Example::conflicts).collect()
    }

    #[test]
    fn keeps_the_smallest_lots_once_each_within_both_limits() {
        assert_eq!(kept(Sample::new(3, 100), &[5, 9, 2, 7, 2, 3, 8]), [2, 3, 5]);
        assert_eq!(kept(Sample::new(3, 9), &[5, 9, 2, 7, 3, 8]), [2, 3]);
    }
}
