//! The conflicts between two routes.

use std::sync::OnceLock;

use super::conflict::{Candidate, Cardinality};
use super::pair_cost::PairCost;
use super::route::RouteRef;
use super::split::Split;
use crate::model::AgentId;

/// All the conflicts between two routes. It is shared by every node that has both.
pub struct PairConflicts<'a> {
    pub agents: [AgentId; 2],
    pub routes: [RouteRef<'a>; 2],
    /// By step.
    pub conflicts: &'a [Candidate],
    /// Set when the heuristic first needs it. `None` if the two have no plan.
    pub cost: OnceLock<Option<PairCost>>,
    /// The best split by symmetry reasoning, set when first needed.
    pub split: OnceLock<&'a Split<'a>>,
}

impl<'a> PairConflicts<'a> {
    pub fn is_cardinal(&self) -> bool {
        self.conflicts.iter().any(|candidate| candidate.cardinality == Cardinality::Full)
    }

    /// `routes` is in ascending order of agent.
    pub fn new(routes: [RouteRef<'a>; 2], conflicts: &'a [Candidate]) -> Self {
        let agents = routes.map(|route| route.agent());
        Self { agents, routes, conflicts, cost: OnceLock::new(), split: OnceLock::new() }
    }
}
