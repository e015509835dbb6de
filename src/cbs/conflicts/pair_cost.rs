//! The extra cost of solving two agents together: the weight of their edge in WDG.
//!
//! WDG knows only the total, but not every division of it is feasible. If one agent is parked in a doorway,
//! the other may add 2 for a detour, or the first may add 100 to wait, while 1 each solves nothing.

use crate::model::Cost;

const OPTIONS: usize = 4;

/// The two agents' extra costs sum to at least `total`, and reach both minimums of one of the `options`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PairCost {
    pub total: Cost,
    options: [[u16; 2]; OPTIONS],
}

impl PairCost {
    /// A total that may be divided in any way.
    pub fn with_total(total: Cost) -> Self {
        Self { total, options: [[0; 2]; OPTIONS] }
    }

    /// `options` must not be empty. If there are too many, adjacent ones merge into their minimum.
    pub fn new(total: Cost, options: &mut Vec<[Cost; 2]>) -> Self {
        options.sort_unstable();
        options.dedup_by(|later, earlier| later[1] >= earlier[1]);
        while options.len() > OPTIONS {
            let merged = |index: usize| [options[index][0], options[index + 1][1]];
            let index =
                (0..options.len() - 1).max_by_key(|&index| merged(index)[0] + merged(index)[1]).unwrap_or(0);
            options[index] = merged(index);
            options.remove(index + 1);
        }
        let option =
            |index: usize| options[index.min(options.len() - 1)].map(|due| due.0.min(u16::MAX.into()) as u16);
        Self { total, options: std::array::from_fn(option) }
    }

    /// What remains after the two agents have added these costs.
    pub fn less(self, paid: [Cost; 2]) -> Self {
        let ([first, second], mut options) =
            (paid.map(|paid| paid.0.min(u16::MAX.into()) as u16), self.options);
        for [a, b] in &mut options {
            (*a, *b) = (a.saturating_sub(first), b.saturating_sub(second));
        }
        let cheapest = options.iter().map(|&[a, b]| u32::from(a) + u32::from(b)).min().unwrap_or(0);
        Self { total: self.total.saturating_sub(paid[0] + paid[1]).max(Cost(cheapest)), options }
    }

    /// The least extra cost of `side`.
    pub fn least(&self, side: usize) -> Cost {
        Cost(self.options.iter().map(|due| due[side]).min().unwrap_or(0).into())
    }

    /// The least extra cost of the other agent if `side` adds `share`, which is at least `self.least(side)`.
    pub fn rest(&self, side: usize, share: Cost) -> Cost {
        let open = self.options.iter().filter(|due| share >= u32::from(due[side]));
        self.total
            .saturating_sub(share)
            .max(Cost(open.map(|due| due[1 - side]).min().unwrap_or(u16::MAX).into()))
    }
}
