//! Memory that a search takes by bumping a pointer, and gives back all at once.

use std::cell::Cell;

use bumpalo_herd::{Herd, Member};
use smallvec::SmallVec;

use super::limit::Limit;
use super::spending::Budget;

/// One thread's allocator, which reports its growth to the budget.
pub struct Arena<'a> {
    bump: Member<'a>,
    budget: &'a Budget,
    /// Bytes in tables and queues that grow with the search.
    elsewhere: Cell<usize>,
    reported: Cell<usize>,
}

impl<'a> Arena<'a> {
    pub fn new(memory: &'a Herd, budget: &'a Budget) -> Self {
        Self { bump: memory.get(), budget, elsewhere: Cell::new(0), reported: Cell::new(0) }
    }

    pub fn budget(&self) -> &'a Budget {
        self.budget
    }

    /// The value is never dropped, so it must own no memory outside the arena.
    pub fn keep<T>(&self, value: T) -> &'a T {
        self.bump.alloc(value)
    }

    pub fn copy<T: Copy>(&self, items: &[T]) -> &'a [T] {
        self.bump.alloc_slice_copy(items)
    }

    pub fn collect<T: Copy>(&self, items: impl ExactSizeIterator<Item = T>) -> &'a [T] {
        self.bump.alloc_slice_fill_iter(items)
    }

    /// Like `collect`, for an unknown number of items.
    pub fn gather<T: Copy>(&self, items: impl Iterator<Item = T>) -> &'a [T] {
        self.copy(&items.collect::<SmallVec<[T; 16]>>())
    }

    /// Counts memory that the search took outside the arena.
    pub fn count(&self, bytes: usize) {
        self.elsewhere.set(self.elsewhere.get() + bytes);
    }

    pub fn poll(&self) -> Result<(), Limit> {
        const REPORT_EVERY: usize = 64 << 10;
        let bump = self.bump.as_bump();
        // The untouched end of the newest chunk takes no real memory.
        let used = bump.allocated_bytes() - bump.chunk_capacity() + self.elsewhere.get();
        if used >= self.reported.get() + REPORT_EVERY {
            self.budget.hold(used - self.reported.replace(used));
        }
        self.budget.poll()
    }
}
