//! The best plan so far. Each thread of LNS works on a copy, and trades changed paths through this.
//!
//! The copies follow the *working plan*, which annealing may leave dearer than the best for a while.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use crate::model::{AgentId, Cost, IdVec, Path, Plan, Step};
use crate::search::Fleet;

#[derive(Default)]
pub struct SharedPlan(Mutex<Option<BestPlan>>);

pub struct BestPlan {
    pub plan: Plan,
    pub cost: Cost,
    /// Where the working plan differs.
    working_paths: FxHashMap<AgentId, Path>,
    working_cost: Cost,
    /// That of the plan as it was offered. All copies size their tables by it, so that each can hold any path.
    pub makespan: Step,
    /// How many plans were offered and taken before this one.
    generation: u32,
    /// For each copy, the agents whose paths it has yet to take over.
    unseen: Vec<UnseenPaths>,
}

struct UnseenPaths {
    agents: Vec<AgentId>,
    is_listed: IdVec<AgentId, bool>,
}

/// Names one copy of one plan.
#[derive(Clone, Copy)]
pub struct Subscription {
    generation: u32,
    index: usize,
}

impl SharedPlan {
    pub fn lock(&self) -> MutexGuard<'_, Option<BestPlan>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn cost(&self) -> Option<Cost> {
        self.lock().as_ref().map(|best| best.cost)
    }

    /// Takes a plan if it is the first or the cheapest. All copies are then out of date.
    pub fn offer(&self, fleet: Fleet<'_>, plan: Plan) {
        let (cost, makespan, mut best) = (fleet.cost(&plan), plan.makespan(), self.lock());
        if best.as_ref().is_none_or(|best| cost < best.cost) {
            let generation = best.as_ref().map_or(0, |best| best.generation + 1);
            let (working_paths, unseen) = Default::default();
            *best = Some(BestPlan {
                plan,
                cost,
                working_paths,
                working_cost: cost,
                makespan,
                generation,
                unseen,
            });
        }
    }
}

impl BestPlan {
    pub fn working_path(&self, agent: AgentId) -> &Path {
        self.working_paths.get(&agent).unwrap_or(&self.plan.paths[agent])
    }

    /// After some changes that belong together. Makes the working plan the best, if it is no dearer.
    pub fn settle(&mut self) {
        if self.working_cost <= self.cost {
            self.working_paths.drain().for_each(|(agent, path)| self.plan.paths[agent] = path);
            self.cost = self.working_cost;
        }
    }

    /// Whether the working plan is the best.
    pub fn is_settled(&self) -> bool {
        self.working_paths.is_empty()
    }

    pub fn subscribe(&mut self) -> Subscription {
        self.unseen
            .push(UnseenPaths { agents: Vec::new(), is_listed: IdVec::filled(false, self.plan.paths.len()) });
        Subscription { generation: self.generation, index: self.unseen.len() - 1 }
    }

    /// The agents whose paths other copies have changed since it last asked. `None` if the whole plan is another.
    pub fn take_changes(&mut self, copy: Subscription) -> Option<Vec<AgentId>> {
        let unseen = self.unseen.get_mut(copy.index).filter(|_| copy.generation == self.generation)?;
        unseen.agents.iter().for_each(|&agent| unseen.is_listed[agent] = false);
        Some(std::mem::take(&mut unseen.agents))
    }

    /// For a copy that has taken all changes.
    pub fn change(&mut self, fleet: Fleet<'_>, by: Subscription, agent: AgentId, path: &Path) {
        let task = &fleet.tasks[agent];
        self.working_cost = self.working_cost + task.cost(path) - task.cost(self.working_path(agent));
        self.working_paths.insert(agent, path.clone());
        for (index, unseen) in self.unseen.iter_mut().enumerate() {
            if index != by.index && !std::mem::replace(&mut unseen.is_listed[agent], true) {
                unseen.agents.push(agent);
            }
        }
    }
}
