//! Builds a node from its parent, one changed route at a time.

use std::sync::Arc;

use super::node::{FullNode, TreeNode};
use super::router::Router;
use crate::budget::Arena;
use crate::cbs::conflicts::{PairConflicts, RouteRef};
use crate::cbs::memo::Memo;
use crate::model::{AgentId, Cost};
use crate::search::{ConstraintSet, Mdd};

pub struct NodeBuilder<'a> {
    memo: Arc<Memo<'a>>,
    /// In the order of the tree's agents.
    routes: Vec<RouteRef<'a>>,
    changed: Vec<RouteRef<'a>>,
    /// The conflicts of the changed routes.
    pairs: Vec<&'a PairConflicts<'a>>,
}

impl<'a> NodeBuilder<'a> {
    pub fn new(memo: Arc<Memo<'a>>) -> Self {
        Self { memo, routes: Vec::new(), changed: Vec::new(), pairs: Vec::new() }
    }

    pub fn begin(&mut self, parent: &FullNode<'a>) {
        parent.routes.clone_into(&mut self.routes);
        self.changed.clear();
        self.pairs.clear();
    }

    /// Gives an agent new constraints, and a cheapest path under them.
    ///
    /// A path that another branch found for the same constraints is reused. It may collide more than a fresh
    /// one would, but that changes no bound, and searching for paths would be most of a node's cost.
    pub fn reroute(
        &mut self,
        agents: &[AgentId],
        router: &mut Router<'a>,
        set: &'a ConstraintSet<'a>,
        mdd: &'a Mdd<'a>,
        arena: &Arena<'a>,
    ) {
        let route = self.memo.routes.get(set.id).unwrap_or_else(|| {
            router.place_all(agents, &self.routes);
            self.memo.routes.insert(set.id, router.find_route(set, mdd, arena), arena)
        });
        self.change(agents, route, arena);
    }

    pub fn change(&mut self, agents: &[AgentId], route: RouteRef<'a>, arena: &Arena<'a>) {
        let agent = route.agent();
        self.routes[agents.partition_point(|&other| other < agent)] = route;
        self.changed.push(route);
        self.pairs.retain(|pair| !pair.agents.contains(&agent));
        self.pairs.extend(self.routes.iter().filter_map(|other| self.memo.pair(route, other, arena)));
    }

    pub fn finish(&self, parent: &'a FullNode<'a>, cost: Cost, arena: &Arena<'a>) -> &'a TreeNode<'a> {
        let (routes, pairs) = (arena.copy(&self.changed), arena.copy(&self.pairs));
        arena.keep(TreeNode { parent, routes, pairs, cost })
    }
}
