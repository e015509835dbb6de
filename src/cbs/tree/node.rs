//! The nodes of the constraint tree. They live in an arena, and share whatever they have in common.

use crate::cbs::conflicts::{Branch, Conflict, PairConflicts, RouteRef};
use crate::model::{AgentId, Cost};

/// A node with all its routes and conflicts. Only expanded nodes are stored this way.
pub struct FullNode<'a> {
    /// In the order of the tree's agents.
    pub routes: &'a [RouteRef<'a>],
    pub pairs: &'a [&'a PairConflicts<'a>],
    pub cost: Cost,
}

impl<'a> FullNode<'a> {
    /// `agents` are the tree's, in ascending order.
    pub fn route(&self, agents: &[AgentId], agent: AgentId) -> RouteRef<'a> {
        self.routes[agents.partition_point(|&other| other < agent)]
    }

    /// Whether the cost and the conflicts match the routes. For speed, only 12 agents' conflicts count.
    pub fn is_consistent(&self) -> bool {
        let sample = &self.routes[..self.routes.len().min(12)];
        let matches = |routes: [RouteRef<'a>; 2]| {
            let listed = self.pairs.iter().filter(|pair| pair.agents == routes.map(|route| route.agent()));
            listed.flat_map(|pair| pair.conflicts).map(|listed| listed.conflict).eq(Conflict::between(routes))
        };
        self.cost == self.routes.iter().map(|route| route.cost()).sum::<Cost>()
            && (1..sample.len())
                .all(|last| sample[..last].iter().all(|&first| matches([first, sample[last]])))
    }
}

/// A node as its difference from its parent.
pub struct TreeNode<'a> {
    pub parent: &'a FullNode<'a>,
    pub routes: &'a [RouteRef<'a>],
    /// The conflicts of the changed routes. They replace all that the parent has for those agents.
    pub pairs: &'a [&'a PairConflicts<'a>],
    pub cost: Cost,
}

impl<'a> TreeNode<'a> {
    /// In the order of `agents`, which are the tree's.
    pub fn all_routes(&self, agents: &[AgentId]) -> impl ExactSizeIterator<Item = RouteRef<'a>> {
        let changed = |agent| self.routes.iter().find(|route| route.agent() == agent);
        agents.iter().zip(self.parent.routes).map(move |(&agent, route)| *changed(agent).unwrap_or(route))
    }

    pub fn all_pairs(&self) -> impl Iterator<Item = &'a PairConflicts<'a>> + use<'a> {
        let changed = self.routes;
        let kept = move |pair: &&PairConflicts<'_>| {
            changed.iter().all(|route| !pair.agents.contains(&route.agent()))
        };
        self.parent.pairs.iter().copied().filter(kept).chain(self.pairs.iter().copied())
    }
}

/// A leaf of the tree. Most are never expanded, so each stage of the work waits until the leaf is the best.
#[derive(Clone, Copy)]
pub struct Leaf<'a> {
    /// No plan below it costs less.
    pub bound: Cost,
    /// How many pairs of agents conflict: the parent's count until it has paths. A lone cycle counts as 1.
    pub pair_count: u32,
    pub stage: LeafStage<'a>,
}

#[derive(Clone, Copy)]
pub enum LeafStage<'a> {
    /// It has constraints, but no paths yet.
    Constrained(&'a FullNode<'a>, Branch<'a>),
    /// It has paths, but no heuristic yet.
    Routed(&'a TreeNode<'a>),
    Evaluated(&'a TreeNode<'a>),
}
