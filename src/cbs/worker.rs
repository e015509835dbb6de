//! One thread's tools for taking a leaf through its stages: constraints, paths, heuristic.

use std::sync::Arc;

use super::Settings;
use super::board::Board;
use super::heuristic::{Estimator, Weights};
use super::node::{Clash, Kept, Leaf, Node, Snapshot, Stage};
use super::split::Branch;
use crate::model::{AgentId, Cost};
use crate::search::{Arena, Limit, LowLevel, Store};

pub struct Worker<'a> {
    pub low: LowLevel<'a>,
    pub board: Board<'a>,
    pub estimator: Estimator<'a>,
    routes: Vec<Kept<'a>>,
    former: Vec<Kept<'a>>,
    clashes: Vec<&'a Clash<'a>>,
}

impl<'a> Worker<'a> {
    pub fn new(settings: Settings, store: Arc<Store<'a>>, weights: Arc<Weights>, arena: Arena<'a>) -> Self {
        Self {
            board: Board::new(store.map.graph(), store.tasks.len()),
            estimator: Estimator::new(settings, &store, weights),
            low: LowLevel::new(store, arena),
            routes: Vec::new(),
            former: Vec::new(),
            clashes: Vec::new(),
        }
    }

    /// The root of a tree over agents whose routes are on the board.
    pub fn root(&mut self, agents: &[AgentId]) -> Result<Leaf<'a>, Limit> {
        let arena = &self.low.arena;
        let mut clashes = Vec::new();
        for &agent in agents {
            arena.poll()?;
            self.clashes.clear();
            self.board.find_clashes(self.board.route(agent), arena, &mut self.clashes);
            clashes.extend(self.clashes.iter().filter(|clash| clash.agents[0] == agent));
        }
        let routes = arena.collect(agents.iter().map(|&agent| self.board.route(agent)));
        let parent = arena.keep(Snapshot { routes, clashes: arena.copy(&clashes), cost: total_cost(routes) });
        let node = arena.keep(Node { parent, routes: &[], clashes: &[], cost: parent.cost });
        Ok(Leaf { bound: node.cost, clashes: clashes.len() as u32, stage: Stage::Routed(node) })
    }

    /// Puts a node on the board.
    pub fn enter(&mut self, agents: &[AgentId], node: &Node<'a>) -> &'a Snapshot<'a> {
        let changed = |agent| node.routes.iter().find(|route| route.agent() == agent);
        let routes =
            agents.iter().zip(node.parent.routes).map(|(&agent, route)| *changed(agent).unwrap_or(route));
        let routes = self.low.arena.collect(routes);
        self.clashes.clear();
        self.clashes.extend(node.all_clashes());
        let snapshot = self.low.arena.keep(Snapshot {
            routes,
            clashes: self.low.arena.copy(&self.clashes),
            cost: node.cost,
        });
        self.board.show(agents, routes);
        snapshot
    }

    /// Takes a leaf one stage on. `None` if that shows it to hold no plan.
    pub fn advance(&mut self, agents: &[AgentId], leaf: Leaf<'a>) -> Result<Option<Leaf<'a>>, Limit> {
        match leaf.stage {
            Stage::Constrained(parent, branch) => self.route(agents, leaf, parent, branch),
            Stage::Routed(node) => {
                let estimate = self.estimator.estimate(node.all_clashes(), &mut self.low)?;
                let bound = estimate.map(|estimate| leaf.bound.max(node.cost + estimate));
                Ok(bound.map(|bound| Leaf { bound, stage: Stage::Evaluated(node), ..leaf }))
            }
            Stage::Evaluated(_) => Ok(Some(leaf)),
        }
    }

    /// Finds the paths of a leaf, or only raises its bound if its constraints cost more than that.
    fn route(
        &mut self,
        agents: &[AgentId],
        leaf: Leaf<'a>,
        parent: &'a Snapshot<'a>,
        branch: Branch<'a>,
    ) -> Result<Option<Leaf<'a>>, Limit> {
        let mut cost = parent.cost;
        for &set in branch {
            let Some(least) = set.least_cost() else { return Ok(None) };
            let former = parent.route(agents, set.agent).cost();
            let exact = if cost + least.saturating_sub(former) > leaf.bound {
                least.max(former)
            } else {
                let Some(mdd) = self.low.mdd(set)? else { return Ok(None) };
                mdd.cost()
            };
            cost += exact - former;
        }
        if cost > leaf.bound {
            return Ok(Some(Leaf { bound: cost, ..leaf }));
        }

        self.board.show(agents, parent.routes);
        self.routes.clear();
        self.former.clear();
        self.clashes.clear();
        for &set in branch {
            let Some(mdd) = self.low.mdd(set)? else { return Ok(None) };
            // The last route need not go on the board, and most branches have just the one.
            if let Some(&previous) = self.routes.last() {
                self.former.push(self.board.route(previous.agent()));
                self.board.place(previous);
            }
            let route = self.board.find_route(set, mdd, &self.low.arena);
            self.clashes.retain(|clash| !clash.agents.contains(&set.agent));
            self.board.find_clashes(route, &self.low.arena, &mut self.clashes);
            self.routes.push(route);
        }
        self.former.iter().for_each(|&route| self.board.place(route));
        let arena = &self.low.arena;
        let node = arena.keep(Node {
            parent,
            routes: arena.copy(&self.routes),
            clashes: arena.copy(&self.clashes),
            cost,
        });
        Ok(Some(Leaf { clashes: node.all_clashes().count() as u32, stage: Stage::Routed(node), ..leaf }))
    }
}

fn total_cost(routes: &[Kept<'_>]) -> Cost {
    routes.iter().map(|route| route.cost()).sum()
}
