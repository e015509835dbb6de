//! The least cost from every state to a stop, by Dijkstra's algorithm over buckets.

use std::sync::Arc;

use super::motion::MotionGraph;
use super::roads::{CLOSED, TransitionCosts};
use crate::budget::{Budget, Limit};
use crate::model::{Action, StateId, VertexId};

const STATES_BETWEEN_POLLS: usize = 4096;

pub struct CostToGo {
    /// Each fills one, and the other is empty. The greatest number stands for no way.
    narrow: Box<[u16]>,
    wide: Box<[u32]>,
    /// The costs that it was built from.
    pub costs: TransitionCosts,
}

impl CostToGo {
    /// `None` if there is no way.
    #[inline]
    pub fn from(&self, state: StateId) -> Option<u32> {
        match self.narrow.get(state.index()) {
            Some(&cost) => (cost != u16::MAX).then_some(cost.into()),
            None => self.wide.get(state.index()).copied().filter(|&cost| cost != u32::MAX),
        }
    }

    /// The moves of a best way from a state.
    pub fn route(&self, graph: &MotionGraph, start: StateId) -> impl Iterator<Item = Action> {
        let step = move |from: StateId| {
            self.from(from).filter(|&cost| cost > 0)?;
            let open = graph
                .from(from)
                .filter(|&(index, _)| self.costs.get(index).is_some_and(|&cost| cost != CLOSED));
            let priced = open.filter_map(|(index, to)| {
                Some((self.from(to.state)? + u32::from(self.costs[index]), to.state))
            });
            // Ties fall by the start, so that routes spread out.
            priced
                .min_by_key(|&(cost, to)| (cost, (to.0 ^ start.0).wrapping_mul(0x9e37_79b9)))
                .map(|(_, to)| [from, to])
        };
        let steps = std::iter::successors(step(start), move |&[_, from]| step(from));
        steps
            .map(|[from, to]| Action { from: graph.vertex(from), to: graph.vertex(to) })
            .filter(|action| !action.is_wait())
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
    /// What one bucket has improved, each with its new cost.
    improved: Vec<(StateId, u32)>,
    cost: u32,
    queued: usize,
    costs: TransitionCosts,
}

impl CostSearch {
    pub fn begin(
        &mut self,
        graph: &MotionGraph,
        costs: &TransitionCosts,
        place: impl Iterator<Item = VertexId>,
    ) {
        self.found.clear();
        self.found.resize(graph.len(), u32::MAX);
        if !Arc::ptr_eq(&self.costs, costs) || self.buckets.is_empty() {
            // As few as can be, so that they stay in the cache. `CLOSED` wraps round to 0.
            let span = costs.iter().map(|cost| cost.wrapping_add(1)).max().unwrap_or(1);
            self.buckets.resize(usize::from(span).next_power_of_two(), Vec::new());
        }
        if self.queued > 0 {
            self.buckets.iter_mut().for_each(Vec::clear);
        }
        self.buckets[0].extend(place.flat_map(|vertex| graph.states_at(vertex)));
        self.buckets[0].iter().for_each(|state| self.found[state.index()] = 0);
        (self.cost, self.queued, self.costs) = (0, self.buckets[0].len(), Arc::clone(costs));
    }

    pub fn finish(&mut self, graph: &MotionGraph, budget: &Budget) -> Result<CostToGo, Limit> {
        let (found, costs, mut unpolled) = (&mut self.found[..], &*self.costs, 0);
        let mask = self.buckets.len() - 1;
        while self.queued > 0 {
            let mut bucket = std::mem::take(&mut self.buckets[self.cost as usize & mask]);
            // No branch here depends on a cost, since half of those would be mispredicted. An entry that is out of date
            // improves nothing.
            let mut count = 0;
            for &state in &bucket {
                let sources = graph.sources(state);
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
