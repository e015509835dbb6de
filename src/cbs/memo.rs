//! What the threads of a search have worked out so far.
//!
//! Different branches keep splitting the same pairs in the same ways, so most of a node's work has been done
//! before.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::heuristic::Toll;
use super::node::{Clash, Kept};
use crate::budget::Arena;
use crate::search::Shards;

#[derive(Default)]
pub struct Memo<'a> {
    /// The path found for a constraint set, by its id.
    pub routes: Table<u32, Kept<'a>>,
    /// By the addresses of two routes.
    pub clashes: Table<[usize; 2], &'a Clash<'a>>,
    /// By the ids of two constraint sets. `None` if the two agents have no plan.
    pub tolls: Table<[u32; 2], Option<Toll>>,
}

pub struct Table<K, V>(Shards<FxHashMap<K, V>>);

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self(Shards::default())
    }
}

impl<K: Copy + Eq + Hash, V: Copy> Table<K, V> {
    pub fn get(&self, key: K) -> Option<V> {
        self.0.lock(FxBuildHasher.hash_one(key)).get(&key).copied()
    }

    /// Returns the value that stands: another thread may have been first.
    pub fn insert(&self, key: K, value: V, arena: &Arena<'_>) -> V {
        arena.count(2 * size_of::<(K, V)>());
        *self.0.lock(FxBuildHasher.hash_one(key)).entry(key).or_insert(value)
    }
}
