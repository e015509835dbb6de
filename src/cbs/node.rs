//! The nodes of the constraint tree. They live in an arena, and share whatever they have in common.

use std::sync::OnceLock;

use super::heuristic::Toll;
use super::split::{Branch, Split};
use super::{Candidate, Cardinality, Conflict};
use crate::model::{AgentId, Cost, VertexId};
use crate::search::{ConstraintSet, Mdd};

/// An agent's constraints, its cheapest paths under them, and the one that it takes.
#[derive(Clone, Copy)]
pub struct Route<'a, 'p> {
    pub set: &'a ConstraintSet<'a>,
    pub mdd: &'a Mdd<'a>,
    pub path: &'p [VertexId],
}

/// A route that lives as long as the search.
pub type Kept<'a> = &'a Route<'a, 'a>;

impl Route<'_, '_> {
    pub fn agent(&self) -> AgentId {
        self.set.agent
    }

    pub fn cost(&self) -> Cost {
        self.mdd.cost()
    }
}

/// The conflicts between two routes, which are in ascending order of agent.
pub fn conflicts<'p>(routes: [&Route<'_, 'p>; 2]) -> impl Iterator<Item = Conflict> + use<'p> {
    let (agents, paths) = (routes.map(|route| route.agent()), routes.map(|route| route.path));
    Conflict::between(agents, paths, routes.map(|route| route.mdd.manner))
}

/// All the conflicts between two routes. It is shared by every node that has both.
pub struct Clash<'a> {
    pub agents: [AgentId; 2],
    pub routes: [Kept<'a>; 2],
    /// By step.
    pub conflicts: &'a [Candidate],
    /// What the pair must pay, for the heuristic, once known. `None` if the two have no plan.
    pub toll: OnceLock<Option<Toll>>,
    /// What symmetry reasoning makes of the conflicts, once asked.
    pub split: OnceLock<&'a Split<'a>>,
}

impl<'a> Clash<'a> {
    pub fn is_cardinal(&self) -> bool {
        self.conflicts.iter().any(|candidate| candidate.cardinality == Cardinality::Full)
    }

    /// `routes` is in ascending order of agent.
    pub fn new(routes: [Kept<'a>; 2], conflicts: &'a [Candidate]) -> Self {
        Self {
            agents: routes.map(|route| route.agent()),
            routes,
            conflicts,
            toll: OnceLock::new(),
            split: OnceLock::new(),
        }
    }
}

/// A node in full. Only nodes that have children are kept so.
pub struct Snapshot<'a> {
    /// In the order of the tree's agents.
    pub routes: &'a [Kept<'a>],
    pub clashes: &'a [&'a Clash<'a>],
    pub cost: Cost,
}

impl<'a> Snapshot<'a> {
    /// `agents` are the tree's, in ascending order.
    pub fn route(&self, agents: &[AgentId], agent: AgentId) -> Kept<'a> {
        self.routes[agents.partition_point(|&other| other < agent)]
    }
}

/// A node as its difference from its parent.
pub struct Node<'a> {
    pub parent: &'a Snapshot<'a>,
    pub routes: &'a [Kept<'a>],
    /// The clashes of the changed routes. They replace all that the parent has for those agents.
    pub clashes: &'a [&'a Clash<'a>],
    pub cost: Cost,
}

impl<'a> Node<'a> {
    /// In the order of `agents`, which are the tree's.
    pub fn all_routes(&self, agents: &[AgentId]) -> impl ExactSizeIterator<Item = Kept<'a>> {
        let changed = |agent| self.routes.iter().find(|route| route.agent() == agent);
        agents.iter().zip(self.parent.routes).map(move |(&agent, route)| *changed(agent).unwrap_or(route))
    }

    pub fn all_clashes(&self) -> impl Iterator<Item = &'a Clash<'a>> + use<'a> {
        let changed = self.routes;
        let kept =
            move |clash: &&Clash<'_>| changed.iter().all(|route| !clash.agents.contains(&route.agent()));
        self.parent.clashes.iter().copied().filter(kept).chain(self.clashes.iter().copied())
    }
}

/// A leaf of the tree. Most are never expanded, so each stage of the work waits until the leaf is the best.
#[derive(Clone, Copy)]
pub struct Leaf<'a> {
    /// No plan below it costs less.
    pub bound: Cost,
    /// The pairs of agents that conflict: its parent's, until it has paths. With none, a ring counts as one.
    pub clashes: u32,
    pub stage: Stage<'a>,
}

#[derive(Clone, Copy)]
pub enum Stage<'a> {
    /// It has constraints, but no paths yet.
    Constrained(&'a Snapshot<'a>, Branch<'a>),
    /// It has paths, but no heuristic yet.
    Routed(&'a Node<'a>),
    Evaluated(&'a Node<'a>),
}
