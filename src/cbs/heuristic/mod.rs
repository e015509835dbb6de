//! How much dearer than a node any plan below it must be: CG, DG and WDG (Li et al., IJCAI 2019).
//!
//! Each pair of agents whose paths conflict gets a weight, a lower bound on what the two must pay together.
//! The heuristic is the cheapest way to share payments out so that every pair's weight is met. That is
//! sound on any graph.

mod cover;
mod pair;

use std::hash::BuildHasher;
use std::sync::Arc;

use cover::{Cover, Edge};
use pair::PairSearch;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::dependence::{Dependence, JointSearch};
use super::node::Clash;
use super::{Cardinality, Heuristic, Settings};
use crate::model::Cost;
use crate::search::{Limit, LowLevel, Shards, Store};

/// The weights of pairs, by the ids of their constraint sets. The threads of a search share it.
pub type Weights = Shards<FxHashMap<[u32; 2], Option<Cost>>>;

pub struct Estimator<'a> {
    settings: Settings,
    weights: Arc<Weights>,
    pairs: PairSearch<'a>,
    joint: JointSearch<'a>,
    cover: Cover<'a>,
    edges: Vec<Edge>,
}

impl<'a> Estimator<'a> {
    pub fn new(settings: Settings, store: &Store<'a>, weights: Arc<Weights>) -> Self {
        Self {
            settings,
            weights,
            pairs: PairSearch::default(),
            joint: JointSearch::new(store.map),
            cover: Cover::new(store.tasks.len()),
            edges: Vec::new(),
        }
    }

    /// The heuristic of a node with these clashes, or `None` if two of its agents have no plan.
    pub fn estimate(
        &mut self,
        clashes: impl Iterator<Item = &'a Clash<'a>>,
        low: &mut LowLevel<'a>,
    ) -> Result<Option<Cost>, Limit> {
        self.edges.clear();
        for clash in clashes {
            match self.weight(clash, low)? {
                None => return Ok(None),
                Some(0) => {}
                Some(weight) => self.edges.push(Edge { ends: clash.agents, weight }),
            }
        }
        Ok(Some(self.cover.minimum(&self.edges, &low.arena)))
    }

    fn weight(&mut self, clash: &Clash<'a>, low: &mut LowLevel<'a>) -> Result<Option<Cost>, Limit> {
        if let Some(&known) = clash.weight.get() {
            return Ok(known);
        }
        let cardinal = || clash.conflicts.iter().any(|candidate| candidate.cardinality == Cardinality::Full);
        let weight = match self.settings.heuristic {
            Heuristic::None => Some(0),
            Heuristic::Cg => Some(cardinal().into()),
            Heuristic::Dg if cardinal() => Some(1),
            Heuristic::Dg | Heuristic::Wdg => self.search(clash, low)?,
        };
        Ok(*clash.weight.get_or_init(|| weight))
    }

    fn search(&mut self, clash: &Clash<'a>, low: &mut LowLevel<'a>) -> Result<Option<Cost>, Limit> {
        let key = clash.routes.map(|route| route.set.id);
        let hash = FxBuildHasher.hash_one(key);
        if let Some(&known) = self.weights.lock(hash).get(&key) {
            return Ok(known);
        }
        low.arena.poll()?;
        let weight = if self.settings.heuristic == Heuristic::Wdg {
            self.pairs.extra_cost(clash.routes, &mut self.joint, low)?
        } else {
            Some(
                matches!(self.joint.run(clash.routes.map(|route| route.mdd)), Dependence::Dependent(_))
                    .into(),
            )
        };
        self.weights.lock(hash).insert(key, weight);
        low.arena.count(2 * size_of_val(&(key, weight)));
        Ok(weight)
    }
}
