//! The least cost from every state to a stop, by Dijkstra's algorithm over buckets. Both planners steer by it.

use std::sync::Arc;

use crate::budget::{Budget, Limit};
use crate::model::StateId;

/// The cost of a transition that may not be made.
pub const CLOSED: u16 = u16::MAX;

const STATES_BETWEEN_POLLS: usize = 4096;

/// A cost for each transition between two states, by its index. None is 0.
pub type TransitionCosts = Arc<[u16]>;

/// A graph's transitions, listed by the state that they lead to.
#[derive(Clone, Default)]
pub struct Sources {
    offsets: Vec<u32>,
    /// The state that each transition is from, and its index.
    sources: Vec<(StateId, u32)>,
}

impl Sources {
    /// Takes the two ends of each transition, in the order of their indices.
    pub fn new(states: usize, transitions: impl Iterator<Item = (StateId, StateId)> + Clone) -> Self {
        let mut offsets = vec![0; states + 1];
        transitions.clone().for_each(|(_, to)| offsets[to.index()] += 1);
        (0..states).for_each(|state| offsets[state + 1] += offsets[state]);
        let mut sources = vec![(StateId(0), 0); offsets[states] as usize];
        for (index, (from, to)) in transitions.enumerate() {
            offsets[to.index()] -= 1;
            sources[offsets[to.index()] as usize] = (from, index as u32);
        }
        Self { offsets, sources }
    }

    pub fn states(&self) -> usize {
        self.offsets.len().saturating_sub(1)
    }

    #[inline]
    pub fn of(&self, state: StateId) -> &[(StateId, u32)] {
        &self.sources[self.offsets[state.index()] as usize..self.offsets[state.index() + 1] as usize]
    }
}

pub struct CostToGo {
    /// A table fills one of these, and the other is empty. The greatest number stands for no way.
    narrow: Box<[u16]>,
    wide: Box<[u32]>,
    /// The costs that it was built from.
    pub costs: TransitionCosts,
}

impl CostToGo {
    /// Gives `None` if there is no way.
    #[inline]
    pub fn from(&self, state: StateId) -> Option<u32> {
        match self.narrow.get(state.index()) {
            Some(&cost) => (cost != u16::MAX).then_some(cost.into()),
            None => self.wide.get(state.index()).copied().filter(|&cost| cost != u32::MAX),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.narrow) + size_of_val(&*self.wide)
    }
}

/// A search that can be stopped, and go on in the next answer.
#[derive(Default)]
pub struct CostSearch {
    found: Vec<u32>,
    buckets: Vec<Vec<StateId>>,
    /// The states that one bucket has improved, each with its new cost.
    improved: Vec<(StateId, u32)>,
    cost: u32,
    queued: usize,
    costs: TransitionCosts,
}

impl CostSearch {
    /// Each of the `ends` is a state with its cost, which is 0 or that of some transition.
    pub fn begin(
        &mut self,
        sources: &Sources,
        costs: &TransitionCosts,
        ends: impl Iterator<Item = (StateId, u16)>,
    ) {
        self.found.clear();
        self.found.resize(sources.states(), u32::MAX);
        if !Arc::ptr_eq(&self.costs, costs) || self.buckets.is_empty() {
            // The buckets are as few as can be, so that they stay in the cache. `CLOSED` wraps round to 0.
            let span = costs.iter().map(|cost| cost.wrapping_add(1)).max().unwrap_or(1);
            self.buckets.resize(usize::from(span).next_power_of_two(), Vec::new());
        }
        if self.queued > 0 {
            self.buckets.iter_mut().for_each(Vec::clear);
        }
        (self.cost, self.queued, self.costs) = (0, 0, Arc::clone(costs));
        for (state, cost) in ends {
            self.found[state.index()] = self.found[state.index()].min(cost.into());
            self.buckets[usize::from(cost)].push(state);
            self.queued += 1;
        }
    }

    pub fn finish(&mut self, sources: &Sources, budget: &Budget) -> Result<CostToGo, Limit> {
        let (found, costs, mut unpolled) = (&mut self.found[..], &*self.costs, 0);
        let mask = self.buckets.len() - 1;
        while self.queued > 0 {
            if self.buckets[self.cost as usize & mask].is_empty() {
                self.cost += 1;
                continue;
            }
            let mut bucket = std::mem::take(&mut self.buckets[self.cost as usize & mask]);
            // No branch here depends on a cost, since half of those would be mispredicted. An entry that is out of date
            // improves nothing.
            let mut count = 0;
            for &state in &bucket {
                let sources = sources.of(state);
                if self.improved.len() <= count + sources.len() {
                    self.improved.resize(2 * (count + sources.len()) + 1, (StateId(0), 0));
                }
                for &(source, transition) in sources {
                    let step = costs[transition as usize];
                    let cost = (self.cost + u32::from(step)) | u32::from(step == CLOSED).wrapping_neg();
                    let known = &mut found[source.index()];
                    self.improved[count] = (source, cost);
                    count += usize::from(cost < *known);
                    *known = cost.min(*known);
                }
            }
            self.improved[..count]
                .iter()
                .for_each(|&(state, cost)| self.buckets[cost as usize & mask].push(state));
            self.queued += count;
            (self.queued, unpolled) = (self.queued - bucket.len(), unpolled + bucket.len() + 1);
            bucket.clear();
            self.buckets[self.cost as usize & mask] = bucket;
            self.cost += 1;
            if unpolled > STATES_BETWEEN_POLLS {
                unpolled = 0;
                budget.poll()?;
            }
        }
        let costs = Arc::clone(&self.costs);
        Ok(match self.cost < u16::MAX.into() {
            true => {
                CostToGo { narrow: found.iter().map(|&cost| cost as u16).collect(), wide: [].into(), costs }
            }
            false => CostToGo { narrow: [].into(), wide: (*found).into(), costs },
        })
    }
}
