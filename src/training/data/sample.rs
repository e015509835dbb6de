//! A uniform sample of a stream of nodes, in bounded memory.
//!
//! This is bottom-k sampling: each example draws a random key and the smallest keys are kept, so the
//! sample does not depend on the order in which examples arrive.

use std::collections::BTreeMap;

use super::example::Example;
use crate::training::seed;

/// The most feature values in all the samples of one fit: 384 MiB.
pub const MAX_VALUES: usize = 96 << 20;

#[derive(Default)]
pub struct Sample {
    max_nodes: usize,
    max_values: usize,
    values: usize,
    /// By key and content: an example that is offered twice is kept once.
    kept: BTreeMap<(u64, u64), Example>,
    /// The smallest key dropped so far. A larger one stays out even if there is room for it.
    threshold: Option<u64>,
}

impl Sample {
    pub fn new(max_nodes: usize, max_values: usize) -> Self {
        Self { max_nodes, max_values, ..Self::default() }
    }

    /// Whether an example with this key is worth making.
    pub fn wants(&self, key: u64) -> bool {
        self.threshold.is_none_or(|threshold| key <= threshold)
    }

    pub fn offer(&mut self, key: u64, example: Example) {
        if self.wants(key) {
            let content = seed::mix(example.values().iter().map(|value| value.to_bits().into()));
            self.values += example.values().len();
            self.values -= self.kept.insert((key, content), example).map_or(0, |twin| twin.values().len());
            self.shrink_to(self.max_nodes, self.max_values);
        }
    }

    pub fn shrink_to(&mut self, max_nodes: usize, max_values: usize) {
        (self.max_nodes, self.max_values) = (max_nodes, max_values);
        while (self.kept.len() > max_nodes || self.values > max_values)
            && let Some(((key, _), dropped)) = self.kept.pop_last()
        {
            self.values -= dropped.values().len();
            self.threshold = Some(key);
        }
    }

    pub fn into_examples(self) -> Vec<Example> {
        self.kept.into_values().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each example has as many conflicts as its key.
    fn kept(mut sample: Sample, keys: &[usize]) -> Vec<usize> {
        for &key in keys {
            let column: Vec<_> = (0..key).map(|value| value as f64).collect();
            sample.offer(key as u64, Example::new(&column, &column).unwrap());
        }
        sample.into_examples().iter().map(Example::conflicts).collect()
    }

    #[test]
    fn keeps_the_smallest_keys_once_each_within_both_limits() {
        assert_eq!(kept(Sample::new(3, 100), &[5, 9, 2, 7, 2, 3, 8]), [2, 3, 5]);
        assert_eq!(kept(Sample::new(3, 9), &[5, 9, 2, 7, 3, 8]), [2, 3]);
    }
}
