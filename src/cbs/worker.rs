//! One thread's tools for taking a leaf through its stages: constraints, paths, heuristic.

use std::sync::Arc;

use super::board::Board;
use super::draft::Draft;
use super::heuristic::Estimator;
use super::memo::Memo;
use super::node::{Clash, Kept, Leaf, Node, Route, Snapshot, Stage};
use super::split::{Branch, Split};
use super::symmetry::Reasoner;
use super::{Heuristic, Settings, Technique, bypass, clashes, ring};
use crate::budget::{Arena, Limit};
use crate::model::{AgentId, Cost, VertexId, path_cost};
use crate::search::{Constraint, ConstraintSet, LowLevel, Store, Visit};

pub struct Worker<'a> {
    pub low: LowLevel<'a>,
    pub board: Board<'a>,
    estimator: Estimator<'a>,
    pub settings: Settings,
    memo: Arc<Memo<'a>>,
    reasoner: Reasoner<'a>,
    pub draft: Draft<'a>,
    clashes: Vec<&'a Clash<'a>>,
}

impl<'a> Worker<'a> {
    pub fn new(settings: Settings, store: Arc<Store<'a>>, memo: Arc<Memo<'a>>, arena: Arena<'a>) -> Self {
        // The board's table: a list for each vertex, and room in those for every step.
        let steps: usize = store.fleet.tasks.iter().map(|task| task.shortest as usize).sum();
        arena.count(
            store.fleet.map.graph().id_bound() * size_of::<Vec<Visit>>() + 3 * steps * size_of::<Visit>(),
        );
        Self {
            board: Board::new(store.fleet),
            estimator: Estimator::new(settings, &store, Arc::clone(&memo)),
            reasoner: Reasoner::new(settings, &store),
            low: LowLevel::new(store, arena),
            settings,
            draft: Draft::new(Arc::clone(&memo)),
            memo,
            clashes: Vec::new(),
        }
    }

    /// Puts an agent on the board for the first time. Given a path, it is held to that path's cost.
    /// `None` if it has no path.
    pub fn plant(&mut self, agent: AgentId, given: Option<&[VertexId]>) -> Result<Option<Kept<'a>>, Limit> {
        let set = self.low.unconstrained(agent);
        let route = match given {
            Some(path) => self.hold_to(set, path)?,
            None => {
                let Some(mdd) = self.low.mdd(set)? else { return Ok(None) };
                self.board.find_route(set, mdd, &self.low.arena)
            }
        };
        self.board.place(route);
        Ok(Some(route))
    }

    /// The route of a legal path with no needless wait at its end, constrained only to cost no less.
    pub fn hold_to(
        &mut self,
        unconstrained: &'a ConstraintSet<'a>,
        path: &[VertexId],
    ) -> Result<Kept<'a>, Limit> {
        let set = self.low.constrain(unconstrained, Constraint::MinCost(path_cost(path)));
        let mdd = self.low.mdd(set)?.expect("the path obeys the constraint");
        Ok(self.low.arena.keep(Route { set, mdd, path: self.low.arena.copy(path) }))
    }

    /// The root of a tree over agents whose routes are on the board.
    pub fn root(&mut self, agents: &[AgentId]) -> Result<&'a Node<'a>, Limit> {
        let is_inside = |[agent, other]: [AgentId; 2]| agent < other && agents.binary_search(&other).is_ok();
        let mut clashes = self.clashes(agents, is_inside)?;
        if self.settings.uses(Technique::Bypass) {
            bypass::step_aside(&mut self.board, &clashes, &self.low.arena)?;
            clashes = self.clashes(agents, is_inside)?;
        }
        let arena = &self.low.arena;
        let routes = arena.collect(agents.iter().map(|&agent| self.board.route(agent)));
        let parent = arena.keep(Snapshot { routes, clashes: arena.copy(&clashes), cost: total_cost(routes) });
        Ok(arena.keep(Node { parent, routes: &[], clashes: &[], cost: parent.cost }))
    }

    /// A node that has paths, and nothing known beyond their cost.
    pub fn leaf(&self, agents: &[AgentId], node: &'a Node<'a>) -> Leaf<'a> {
        let clashes = match node.all_clashes().count() as u32 {
            0 if self.low.store.fleet.rules.forbid_rings => {
                ring::first(&Vec::from_iter(node.all_routes(agents))).is_some().into()
            }
            clashes => clashes,
        };
        Leaf { bound: node.cost, clashes, stage: Stage::Routed(node) }
    }

    /// A node in full.
    pub fn enter(&mut self, agents: &[AgentId], node: &Node<'a>) -> &'a Snapshot<'a> {
        let routes = self.low.arena.collect(node.all_routes(agents));
        self.clashes.clear();
        self.clashes.extend(node.all_clashes());
        self.low.arena.keep(Snapshot { routes, clashes: self.low.arena.copy(&self.clashes), cost: node.cost })
    }

    /// Takes a leaf one stage on. `None` if that shows it to hold no plan.
    pub fn advance(&mut self, agents: &[AgentId], leaf: Leaf<'a>) -> Result<Option<Leaf<'a>>, Limit> {
        match leaf.stage {
            Stage::Constrained(parent, branch) => self.route(agents, leaf, parent, branch),
            Stage::Routed(node) => {
                let estimate = self.estimate(node.all_clashes())?;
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
            let exact = if cost + least - former > leaf.bound {
                least
            } else {
                let Some(mdd) = self.low.mdd(set)? else { return Ok(None) };
                mdd.cost()
            };
            cost += exact - former;
        }
        if cost > leaf.bound {
            return Ok(Some(Leaf { bound: cost, ..leaf }));
        }

        self.draft.begin(parent);
        for &set in branch {
            let Some(mdd) = self.low.mdd(set)? else { return Ok(None) };
            self.draft.reroute(agents, &mut self.board, set, mdd, &self.low.arena);
        }
        let node = self.draft.finish(parent, cost, &self.low.arena);
        Ok(Some(Leaf { bound: leaf.bound, ..self.leaf(agents, node) }))
    }

    /// The clashes of `agents`, on the board, with those for which `counts` holds.
    pub fn clashes(
        &mut self,
        agents: &[AgentId],
        counts: impl Fn([AgentId; 2]) -> bool,
    ) -> Result<Vec<&'a Clash<'a>>, Limit> {
        let mut clashes = Vec::new();
        for &agent in agents {
            self.low.arena.poll()?;
            let route = self.board.route(agent);
            let met = self.board.met_by(route).into_iter().filter(|other| counts([agent, other.agent()]));
            clashes
                .extend(met.filter_map(|other| clashes::between(route, other, &self.memo, &self.low.arena)));
        }
        Ok(clashes)
    }

    /// The heuristic of a node with these clashes, or `None` if two of its agents have no plan.
    pub fn estimate(&mut self, clashes: impl Iterator<Item = &'a Clash<'a>>) -> Result<Option<Cost>, Limit> {
        self.estimator.estimate(clashes, &mut self.reasoner, &mut self.low)
    }

    /// A weaker heuristic that needs no search.
    pub fn estimate_at_a_glance(&mut self, clashes: &[&Clash<'a>]) -> Cost {
        self.estimator.cardinal_cover(clashes, &self.low.arena)
    }

    /// The one split that a clash offers under symmetry reasoning.
    pub fn split(&mut self, clash: &Clash<'a>) -> Result<&'a Split<'a>, Limit> {
        if let Some(known) = clash.split.get() {
            return Ok(known);
        }
        let may_depend = self.settings.heuristic != Heuristic::Wdg
            || !matches!(clash.toll.get(), Some(Some(toll)) if toll.total == 0);
        let split = self.reasoner.best_split(clash.routes, clash.conflicts, may_depend, &mut self.low)?;
        Ok(clash.split.get_or_init(|| self.low.arena.keep(split)))
    }
}

fn total_cost(routes: &[Kept<'_>]) -> Cost {
    routes.iter().map(|route| route.cost()).sum()
}
