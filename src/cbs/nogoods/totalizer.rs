//! Counts true literals by a tree of unary sums (Bailleux and Boufkhad, CP 2003), only as far as it is asked to.

use super::sat::{Formula, Literal};

pub struct Totalizer {
    inputs: usize,
    /// `more_than[k]` is made true when more than `k` inputs are.
    more_than: Vec<Literal>,
    halves: Option<Box<[Self; 2]>>,
}

impl Totalizer {
    /// There must be some inputs.
    pub fn new(inputs: &[Literal]) -> Self {
        if let &[only] = inputs {
            return Self { inputs: 1, more_than: vec![only], halves: None };
        }
        let halves = <[_; 2]>::from(inputs.split_at(inputs.len() / 2)).map(Self::new);
        Self { inputs: inputs.len(), more_than: Vec::new(), halves: Some(Box::new(halves)) }
    }

    /// `None` if there are not so many inputs.
    pub fn more_than(&mut self, count: usize, formula: &mut Formula) -> Option<Literal> {
        while let Some([left, right]) = self.halves.as_deref_mut()
            && self.more_than.len() < self.inputs.min(count + 1)
        {
            let (total, output) = (self.more_than.len() + 1, formula.variable(None).is(true));
            for share in total.saturating_sub(right.inputs)..=total.min(left.inputs) {
                let mut at_least =
                    |half: &mut Self, count: usize| half.more_than(count.checked_sub(1)?, formula);
                let parts = [at_least(left, share), at_least(right, total - share)].into_iter().flatten();
                formula.add(&Vec::from_iter(parts.map(|part| !part).chain([output])));
            }
            self.more_than.push(output);
        }
        self.more_than.get(count).copied()
    }
}
