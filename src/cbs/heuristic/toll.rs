//! What two agents must pay, beyond their own costs, to keep clear of each other.
//!
//! WDG knows only the total. But not every way to share it works: where one agent is parked in a doorway,
//! either the other pays 2 for a detour, or the first pays 100 to wait, and 1 each buys nothing.

use crate::model::Cost;

const OPTIONS: usize = 4;

/// Payments that add up to at least `total`, and are at least those of one option.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Toll {
    pub total: Cost,
    options: [[u16; 2]; OPTIONS],
}

impl Toll {
    /// A total that may be shared in any way.
    pub fn any_share(total: Cost) -> Self {
        Self { total, options: [[0; 2]; OPTIONS] }
    }

    /// `options` must not be empty. If there are too many, neighbours give way to what they have in common.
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
            |index: usize| options[index.min(options.len() - 1)].map(|due| due.min(u16::MAX.into()) as u16);
        Self { total, options: std::array::from_fn(option) }
    }

    /// What is left once the two have paid this much.
    pub fn less(self, paid: [Cost; 2]) -> Self {
        let ([first, second], mut options) =
            (paid.map(|paid| paid.min(u16::MAX.into()) as u16), self.options);
        for [a, b] in &mut options {
            (*a, *b) = (a.saturating_sub(first), b.saturating_sub(second));
        }
        let cheapest = options.iter().map(|&[a, b]| Cost::from(a) + Cost::from(b)).min().unwrap_or(0);
        Self { total: self.total.saturating_sub(paid[0] + paid[1]).max(cheapest), options }
    }

    /// What `side` pays at the least.
    pub fn least(&self, side: usize) -> Cost {
        self.options.iter().map(|due| due[side]).min().unwrap_or(0).into()
    }

    /// What the other must pay if `side` pays `share`, which is no less than its least.
    pub fn rest(&self, side: usize, share: Cost) -> Cost {
        let open = self.options.iter().filter(|due| Cost::from(due[side]) <= share);
        self.total.saturating_sub(share).max(open.map(|due| due[1 - side]).min().unwrap_or(u16::MAX).into())
    }
}
