//! Takes a leaf through its stages: constraints, paths, heuristic. Each thread has its own worker.

use std::sync::Arc;

use super::builder::NodeBuilder;
use super::node::{FullNode, Leaf, LeafStage, TreeNode};
use super::router::Router;
use crate::budget::{Arena, Limit};
use crate::cbs::conflicts::{Branch, PairConflicts, Split, cycle};
use crate::cbs::heuristic::Estimator;
use crate::cbs::memo::Memo;
use crate::cbs::symmetry::Reasoner;
use crate::cbs::{Heuristic, SearchTuning, Settings};
use crate::model::{AgentId, Cost};
use crate::search::{LowLevel, Store, Visit};

pub struct Worker<'a> {
    pub low: LowLevel<'a>,
    pub router: Router<'a>,
    pub estimator: Estimator<'a>,
    pub settings: Settings,
    pub tuning: SearchTuning,
    pub(super) memo: Arc<Memo<'a>>,
    reasoner: Reasoner<'a>,
    pub builder: NodeBuilder<'a>,
    pairs: Vec<&'a PairConflicts<'a>>,
}

impl<'a> Worker<'a> {
    pub fn new(
        settings: Settings,
        tuning: SearchTuning,
        store: Arc<Store<'a>>,
        memo: Arc<Memo<'a>>,
        arena: Arena<'a>,
    ) -> Self {
        // The conflict-avoidance table: a list for each vertex, and room in those for every step.
        let steps: usize = store.fleet.tasks.iter().map(|task| task.shortest.index()).sum();
        let vertices = store.fleet.map.graph().id_bound();
        arena.count(vertices * size_of::<Vec<Visit>>() + 3 * steps * size_of::<Visit>());
        Self {
            router: Router::new(store.fleet, &tuning),
            estimator: Estimator::new(settings, &tuning, &store, Arc::clone(&memo)),
            reasoner: Reasoner::new(settings, &tuning, &store),
            low: LowLevel::new(store, arena),
            settings,
            tuning,
            builder: NodeBuilder::new(Arc::clone(&memo)),
            memo,
            pairs: Vec::new(),
        }
    }

    /// The leaf of a node that has paths but no heuristic yet.
    pub fn leaf(&self, agents: &[AgentId], node: &'a TreeNode<'a>) -> Leaf<'a> {
        let pair_count = match node.all_pairs().count() as u32 {
            0 if self.low.store.fleet.rule.forbids_cycles() => {
                cycle::first(&Vec::from_iter(node.all_routes(agents))).is_some().into()
            }
            count => count,
        };
        Leaf { bound: node.cost, pair_count, stage: LeafStage::Routed(node) }
    }

    /// Stores a node in full, so that it can be a parent.
    pub fn materialise(&mut self, agents: &[AgentId], node: &TreeNode<'a>) -> &'a FullNode<'a> {
        let routes = self.low.arena.collect(node.all_routes(agents));
        self.pairs.clear();
        self.pairs.extend(node.all_pairs());
        let full = FullNode { routes, pairs: self.low.arena.copy(&self.pairs), cost: node.cost };
        debug_assert!(full.is_consistent(), "a node's cost or conflicts differ from its routes");
        self.low.arena.keep(full)
    }

    /// Takes a leaf to its next stage. `None` if that shows that no plan lies below it.
    pub fn advance(&mut self, agents: &[AgentId], leaf: Leaf<'a>) -> Result<Option<Leaf<'a>>, Limit> {
        match leaf.stage {
            LeafStage::Constrained(parent, branch) => self.route(agents, leaf, parent, branch),
            LeafStage::Routed(node) => {
                let estimate = self.estimate(node.all_pairs())?;
                let bound = estimate.map(|estimate| leaf.bound.max(node.cost + estimate));
                Ok(bound.map(|bound| Leaf { bound, stage: LeafStage::Evaluated(node), ..leaf }))
            }
            LeafStage::Evaluated(_) => Ok(Some(leaf)),
        }
    }

    /// Finds the paths of a leaf, or only raises its bound if its constraints cost more than that.
    fn route(
        &mut self,
        agents: &[AgentId],
        leaf: Leaf<'a>,
        parent: &'a FullNode<'a>,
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

        self.builder.begin(parent);
        for &set in branch {
            let Some(mdd) = self.low.mdd(set)? else { return Ok(None) };
            self.builder.reroute(agents, &mut self.router, set, mdd, &self.low.arena);
        }
        let node = self.builder.finish(parent, cost, &self.low.arena);
        Ok(Some(Leaf { bound: leaf.bound, ..self.leaf(agents, node) }))
    }

    /// The heuristic of a node with these conflicting pairs, or `None` if two of its agents have no plan.
    pub fn estimate(
        &mut self,
        pairs: impl Iterator<Item = &'a PairConflicts<'a>>,
    ) -> Result<Option<Cost>, Limit> {
        self.estimator.estimate(pairs, &mut self.reasoner, &mut self.low)
    }

    /// The one split that a pair offers under symmetry reasoning.
    pub fn split(&mut self, pair: &PairConflicts<'a>) -> Result<&'a Split<'a>, Limit> {
        if let Some(known) = pair.split.get() {
            return Ok(known);
        }
        let may_depend = self.settings.heuristic != Heuristic::Wdg
            || !matches!(pair.cost.get(), Some(Some(cost)) if cost.total == 0);
        let split = self.reasoner.best_split(pair.routes, pair.conflicts, may_depend, &mut self.low)?;
        Ok(pair.split.get_or_init(|| self.low.arena.keep(split)))
    }
}
