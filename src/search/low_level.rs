//! The low level of CBS: from an agent's constraints to its MDD, each found once.

use std::collections::hash_map::Entry;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::constraint::Constraint;
use super::distance::{Barriers, Distances};
use super::mdd::{Mdd, MddBuilder};
use super::shards::Shards;
use super::task::{Fleet, Task};
use crate::budget::{Arena, Limit};
use crate::model::{Action, AgentId, Cost, Step, VertexId};

/// All the constraints on one agent. Equal sets are one object, so what follows from a set is found once.
pub struct ConstraintSet<'a> {
    pub agent: AgentId,
    pub task: &'a Task,
    /// Differs between any two sets of one search.
    pub id: u32,
    /// The least `MaxLength`.
    pub max_length: Step,
    /// A lower bound on the length, known without a search.
    min_length: AtomicU32,
    /// The sum of the constraints' hashes, so that their order does not matter.
    hash: u64,
    /// The set that this one extends, and by what.
    origin: Option<(&'a ConstraintSet<'a>, Constraint<'a>)>,
    mdd: OnceLock<Option<&'a Mdd<'a>>>,
}

impl<'a> ConstraintSet<'a> {
    /// A lower bound on the path's length, exact once the MDD is built. `None` if it is known to have no path.
    /// It is never below what it was for any set at the time when that was extended to this one.
    pub fn least_length(&self) -> Option<Step> {
        match self.mdd.get() {
            Some(mdd) => mdd.map(Mdd::length),
            None => {
                Some(Step(self.min_length.load(Ordering::Relaxed))).filter(|&least| least <= self.max_length)
            }
        }
    }

    pub fn least_cost(&self) -> Option<Cost> {
        self.least_length().map(|length| self.task.traits.cost(length))
    }

    pub fn constraints(&self) -> impl Iterator<Item = Constraint<'a>> + Clone + use<'a> {
        std::iter::successors(self.origin, |(set, _)| set.origin).map(|(_, constraint)| constraint)
    }
}

/// A vertex, and the digest of a state space.
type Landmark = (VertexId, [u8; 32]);

/// What the threads of one search share.
pub struct Store<'a> {
    pub fleet: Fleet<'a>,
    sets: Shards<HashTable<(u64, &'a ConstraintSet<'a>)>>,
    next_id: AtomicU32,
    /// Distances to vertices other than goals.
    landmarks: Shards<FxHashMap<Landmark, Arc<Distances>>>,
}

impl<'a> Store<'a> {
    pub fn new(fleet: Fleet<'a>) -> Self {
        Self { fleet, sets: Shards::default(), next_id: AtomicU32::new(0), landmarks: Shards::default() }
    }
}

/// One thread's access to the store.
pub struct LowLevel<'a> {
    pub store: Arc<Store<'a>>,
    pub arena: Arena<'a>,
    builder: MddBuilder<'a>,
}

impl<'a> LowLevel<'a> {
    pub fn new(store: Arc<Store<'a>>, arena: Arena<'a>) -> Self {
        Self { builder: MddBuilder::new(store.fleet.map), store, arena }
    }

    /// The empty set. Ask once for each agent.
    pub fn unconstrained(&self, agent: AgentId) -> &'a ConstraintSet<'a> {
        let task = &self.store.fleet.tasks[agent];
        self.arena.keep(ConstraintSet {
            agent,
            task,
            id: self.store.next_id.fetch_add(1, Ordering::Relaxed),
            max_length: if task.fixed { task.shortest } else { Step::MAX - 1 },
            min_length: task.min_length().0.into(),
            hash: scramble(agent.0.into()),
            origin: None,
            mdd: OnceLock::new(),
        })
    }

    /// `set` with one more constraint. This does no search.
    pub fn constrain(&self, set: &'a ConstraintSet<'a>, constraint: Constraint<'a>) -> &'a ConstraintSet<'a> {
        let max_length = match constraint {
            Constraint::MaxLength(length) if length >= set.max_length => return set,
            Constraint::MaxLength(length) => length,
            _ => set.max_length,
        };
        let hash = set.hash.wrapping_add(scramble(FxBuildHasher.hash_one(constraint)));
        let least = set.least_length().unwrap_or(Step::MAX).max(constraint.min_length(set.task.parks_at()));
        let mut sets = self.store.sets.lock(hash);
        if let Some(&(_, known)) =
            sets.find(hash, |(other, known)| *other == hash && extends(known, set, constraint))
        {
            // It may have been made from a cheaper set, with the constraints in another order.
            known.min_length.fetch_max(least.0, Ordering::Relaxed);
            return known;
        }
        let extended = self.arena.keep(ConstraintSet {
            agent: set.agent,
            task: set.task,
            id: self.store.next_id.fetch_add(1, Ordering::Relaxed),
            max_length,
            min_length: least.0.into(),
            hash,
            origin: Some((set, constraint)),
            mdd: OnceLock::new(),
        });
        sets.insert_unique(hash, (hash, extended), |&(hash, _)| hash);
        self.arena.count(2 * size_of::<(u64, usize)>());
        extended
    }

    /// All the cheapest paths that obey `set`, or `None` if no path does.
    pub fn mdd(&mut self, set: &'a ConstraintSet<'a>) -> Result<Option<&'a Mdd<'a>>, Limit> {
        if let Some(&known) = set.mdd.get() {
            return Ok(known);
        }
        self.arena.poll()?;
        let mdd = self.derive(set)?;
        // Sums of costs must not overflow. Only heavy weights get here before memory runs out.
        let most_delay = u32::MAX / 2 / self.store.fleet.tasks.len() as u32;
        if mdd.is_some_and(|mdd| mdd.cost() - set.task.shortest_cost() > most_delay) {
            return Err(Limit::Memory);
        }
        Ok(*set.mdd.get_or_init(|| mdd))
    }

    /// The earliest step, up to `latest`, at which a walk that obeys `set` can first be at `target`, entering
    /// from anywhere but `not_from`. Closures and committed moves, which could only make that later, do not count.
    pub fn first_visit(
        &mut self,
        set: &'a ConstraintSet<'a>,
        target: VertexId,
        not_from: Option<VertexId>,
        latest: Step,
    ) -> Result<Option<Step>, Limit> {
        let distances =
            match self.store.landmarks.lock(scramble(target.0.into())).entry((target, set.task.space.digest))
            {
                Entry::Occupied(known) => Arc::clone(known.get()),
                Entry::Vacant(unknown) => {
                    let distances =
                        Distances::to(&[target], &set.task.space, &Barriers::default(), self.arena.budget())?;
                    self.arena.count(distances.bytes());
                    Arc::clone(unknown.insert(Arc::new(distances)))
                }
            };
        let banned = not_from.into_iter().flat_map(|from| {
            Step(1).through(latest).map(move |step| Constraint::moving(Action { from, to: target }, step))
        });
        self.builder.length(
            &set.task.visit(target, distances),
            set.constraints().chain(banned),
            latest,
            &self.arena,
        )
    }

    fn derive(&mut self, set: &'a ConstraintSet<'a>) -> Result<Option<&'a Mdd<'a>>, Limit> {
        let Some(mut least) = set.least_length() else { return Ok(None) };
        if let Some((parent, constraint)) = set.origin
            && let Some(&Some(mdd)) = parent.mdd.get()
            && (least..=set.max_length).contains(&mdd.length())
        {
            least = match self.builder.prune(mdd, constraint, &self.arena) {
                Some(pruned) if mdd.walkable.is_none() || std::ptr::eq(pruned, mdd) => {
                    return Ok(Some(pruned));
                }
                // The walks that are left may all skip a stop.
                Some(_) => mdd.length(),
                None => mdd.length() + 1,
            };
        }
        if least > set.max_length {
            return Ok(None);
        }
        self.builder.build(set.task, set.constraints(), [least, set.max_length], &self.arena)
    }
}

/// Whether `known` has exactly the constraints of `set`, and `constraint`.
fn extends<'a>(known: &ConstraintSet<'a>, set: &ConstraintSet<'a>, constraint: Constraint<'a>) -> bool {
    if known.origin.is_some_and(|(parent, added)| parent.id == set.id && added == constraint) {
        return true;
    }
    let wanted = set.constraints().chain([constraint]);
    known.agent == set.agent
        && wanted.clone().all(|one| known.constraints().any(|other| one == other))
        && known.constraints().all(|one| wanted.clone().any(|other| one == other))
}

/// Mixes all bits, since a sum of the nearly linear Fx hashes would collide often.
fn scramble(value: u64) -> u64 {
    let wide = u128::from(value ^ 0x2d35_8dcc_aa6c_78a5) * 0x9e37_79b9_7f4a_7c15;
    ((wide >> 64) as u64 ^ wide as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
}
