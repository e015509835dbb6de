//! A table cut into parts, so that threads rarely wait and no growth pauses a search for long.

use std::sync::{Mutex, MutexGuard, PoisonError};

const COUNT: usize = 64;

pub struct Shards<T>(Box<[Mutex<T>; COUNT]>);

impl<T: Default> Default for Shards<T> {
    fn default() -> Self {
        Self(Box::new(std::array::from_fn(|_| Mutex::default())))
    }
}

impl<T> Shards<T> {
    /// The part for `hash`, picked by bits that a hash table does not use itself.
    pub fn lock(&self, hash: u64) -> MutexGuard<'_, T> {
        self.0[(hash >> 48) as usize % COUNT].lock().unwrap_or_else(PoisonError::into_inner)
    }
}
