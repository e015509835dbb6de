//! A uniform sample of a stream of nodes, in bounded memory.
//!
//! Each example draws a random key and the smallest keys are kept, so the sample does not depend on the
//! order in which examples arrive.

use std::collections::BTreeMap;

use super::Example;

/// A sample also stops growing at this many conflicts, about 256 MiB, however few nodes that is.
const MAX_CONFLICTS: usize = 500_000;

pub struct Sample {
    capacity: usize,
    conflicts: usize,
    kept: BTreeMap<u64, Example>,
}

impl Sample {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, conflicts: 0, kept: BTreeMap::new() }
    }

    pub fn offer(&mut self, key: u64, example: Example) {
        self.conflicts += example.conflicts();
        self.conflicts -= self.kept.insert(key, example).map_or(0, |twin| twin.conflicts());
        while self.kept.len() > self.capacity || self.conflicts > MAX_CONFLICTS {
            self.conflicts -= self.kept.pop_last().map_or(0, |(_, dropped)| dropped.conflicts());
        }
    }

    /// Empties the sample.
    pub fn take(&mut self) -> Vec<Example> {
        self.conflicts = 0;
        std::mem::take(&mut self.kept).into_values().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cbs::select::FEATURE_COUNT;

    #[test]
    fn keeps_the_smallest_keys() {
        let mut sample = Sample::new(3);
        for key in [5, 9, 1, 7, 3, 8] {
            let row = [key as f64; FEATURE_COUNT];
            sample.offer(key, Example { top: vec![row], rest: vec![row] });
        }
        assert_eq!(
            sample.take().iter().map(|example| example.top[0][0]).collect::<Vec<_>>(),
            [1.0, 3.0, 5.0]
        );
    }
}
