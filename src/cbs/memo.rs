//! Results that all the threads of a search share.
//!
//! Different branches keep splitting the same pairs in the same ways, so most of a node's work is a look-up.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::conflicts::{Candidate, Conflict, PairConflicts, PairCost, RouteRef};
use crate::budget::Arena;
use crate::model::ConflictRule;
use crate::search::Shards;

pub struct Memo<'a> {
    rule: &'a ConflictRule,
    /// The path found for a constraint set, by its id.
    pub routes: MemoTable<u32, RouteRef<'a>>,
    /// By the addresses of two routes.
    pairs: MemoTable<[usize; 2], &'a PairConflicts<'a>>,
    /// By the ids of two constraint sets. `None` if the two agents have no plan.
    pub pair_costs: MemoTable<[u32; 2], Option<PairCost>>,
}

impl<'a> Memo<'a> {
    pub fn new(rule: &'a ConflictRule) -> Self {
        Self {
            rule,
            routes: MemoTable::default(),
            pairs: MemoTable::default(),
            pair_costs: MemoTable::default(),
        }
    }

    /// The conflicts of two agents' routes, if they have any. It is the same object every time.
    pub fn pair(&self, a: RouteRef<'a>, b: RouteRef<'a>, arena: &Arena<'a>) -> Option<&'a PairConflicts<'a>> {
        if !self.rule.may_conflict(a.path, b.path) || a.agent() == b.agent() {
            return None;
        }
        let routes = if a.agent() < b.agent() { [a, b] } else { [b, a] };
        let key = routes.map(|route| std::ptr::from_ref(route).addr());
        self.pairs.get(key).or_else(|| {
            let (mut conflicts, mdds) = (Conflict::between(routes).peekable(), routes.map(|route| route.mdd));
            conflicts.peek()?;
            let conflicts = arena.gather(conflicts.map(|conflict| Candidate::new(conflict, mdds)));
            Some(self.pairs.insert(key, arena.keep(PairConflicts::new(routes, conflicts)), arena))
        })
    }
}

pub struct MemoTable<K, V>(Shards<FxHashMap<K, V>>);

impl<K, V> Default for MemoTable<K, V> {
    fn default() -> Self {
        Self(Shards::default())
    }
}

impl<K: Copy + Eq + Hash, V: Copy> MemoTable<K, V> {
    pub fn get(&self, key: K) -> Option<V> {
        self.0.lock(FxBuildHasher.hash_one(key)).get(&key).copied()
    }

    /// Returns the stored value, which is another thread's if that came first.
    pub fn insert(&self, key: K, value: V, arena: &Arena<'_>) -> V {
        arena.count(2 * size_of::<(K, V)>());
        *self.0.lock(FxBuildHasher.hash_one(key)).entry(key).or_insert(value)
    }
}
