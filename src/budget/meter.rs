//! Polls a budget from a loop whose turns are too short to read the clock in each.

use std::cell::Cell;

use super::limit::Limit;
use super::spending::Budget;

/// A unit of work is about one look-up in a table, so this is well under a millisecond.
const WORK_BETWEEN_POLLS: usize = 4096;

/// It heeds the end of the call but not of a turn, since work that is begun anew in each turn might never end.
pub struct Meter<'b> {
    budget: &'b Budget,
    /// The work until the next poll. It stays 0 once a poll has failed.
    left: Cell<usize>,
}

impl<'b> Meter<'b> {
    pub fn new(budget: &'b Budget) -> Self {
        Self { budget, left: Cell::new(WORK_BETWEEN_POLLS) }
    }

    #[inline(always)]
    pub fn spend(&self, work: usize) -> Result<(), Limit> {
        self.left.set(self.left.get().saturating_sub(work));
        if self.left.get() == 0 { self.poll() } else { Ok(()) }
    }

    #[cold]
    fn poll(&self) -> Result<(), Limit> {
        self.budget.poll_call().map(|()| self.left.set(WORK_BETWEEN_POLLS))
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use super::*;

    #[test]
    fn it_stops_for_good_at_the_end_of_the_call_but_not_of_a_turn() {
        let late = Budget::default().until(Instant::now());
        let spent = [WORK_BETWEEN_POLLS - 1, 1, 1];
        let meter = Meter::new(&late);
        assert_eq!(spent.map(|work| meter.spend(work)), [Ok(()), Err(Limit::Time), Err(Limit::Time)]);

        let child = Budget::default().child();
        child.start_turn_of_time(Duration::ZERO);
        assert_eq!((child.poll(), Meter::new(&child).spend(usize::MAX)), (Err(Limit::Time), Ok(())));
    }
}
