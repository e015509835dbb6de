//! Builds a node from its parent, one changed route at a time.

use std::sync::Arc;

use super::board::Board;
use super::clashes;
use super::memo::Memo;
use super::node::{Clash, Kept, Node, Snapshot};
use crate::budget::Arena;
use crate::model::{AgentId, Cost};
use crate::search::{ConstraintSet, Mdd};

pub struct Draft<'a> {
    memo: Arc<Memo<'a>>,
    /// In the order of the tree's agents.
    routes: Vec<Kept<'a>>,
    changed: Vec<Kept<'a>>,
    /// Those of the changed routes.
    clashes: Vec<&'a Clash<'a>>,
}

impl<'a> Draft<'a> {
    pub fn new(memo: Arc<Memo<'a>>) -> Self {
        Self { memo, routes: Vec::new(), changed: Vec::new(), clashes: Vec::new() }
    }

    pub fn begin(&mut self, parent: &Snapshot<'a>) {
        parent.routes.clone_into(&mut self.routes);
        self.changed.clear();
        self.clashes.clear();
    }

    /// Gives an agent new constraints, and a good path under them.
    ///
    /// A path that another branch found for the same constraints is taken as it is. It may collide more than a
    /// fresh one would, but that changes no bound, and searching for paths would be most of a node's cost.
    pub fn reroute(
        &mut self,
        agents: &[AgentId],
        board: &mut Board<'a>,
        set: &'a ConstraintSet<'a>,
        mdd: &'a Mdd<'a>,
        arena: &Arena<'a>,
    ) {
        let route = self.memo.routes.get(set.id).unwrap_or_else(|| {
            board.show(agents, &self.routes);
            self.memo.routes.insert(set.id, board.find_route(set, mdd, arena), arena)
        });
        self.change(agents, route, arena);
    }

    pub fn change(&mut self, agents: &[AgentId], route: Kept<'a>, arena: &Arena<'a>) {
        let agent = route.agent();
        self.routes[agents.partition_point(|&other| other < agent)] = route;
        self.changed.push(route);
        self.clashes.retain(|clash| !clash.agents.contains(&agent));
        self.clashes
            .extend(self.routes.iter().filter_map(|other| clashes::between(route, other, &self.memo, arena)));
    }

    pub fn finish(&self, parent: &'a Snapshot<'a>, cost: Cost, arena: &Arena<'a>) -> &'a Node<'a> {
        arena.keep(Node {
            parent,
            routes: arena.copy(&self.changed),
            clashes: arena.copy(&self.clashes),
            cost,
        })
    }
}
