//! The high-level heuristics CG, DG and WDG (Li et al., IJCAI 2019).
//!
//! Each pair of conflicting agents gets a pair cost: a lower bound on what the two must add to their costs.
//! The heuristic is the minimum vertex cover of the graph with those edge weights. Sound on any graph.

mod cover;
mod pair_search;

use std::sync::Arc;

use cover::{Cover, WeightedEdge};
use pair_search::PairSearch;

use super::conflicts::{PairConflicts, PairCost};
use super::memo::Memo;
use super::symmetry::Reasoner;
use super::{Heuristic, SearchTuning, Settings, Technique};
use crate::budget::{Arena, Limit};
use crate::model::Cost;
use crate::search::{LowLevel, Store};

pub struct Estimator<'a> {
    settings: Settings,
    memo: Arc<Memo<'a>>,
    pair_search: PairSearch<'a>,
    cover: Cover<'a>,
    edges: Vec<WeightedEdge>,
}

impl<'a> Estimator<'a> {
    pub fn new(settings: Settings, tuning: &SearchTuning, store: &Store<'a>, memo: Arc<Memo<'a>>) -> Self {
        Self {
            settings,
            memo,
            pair_search: PairSearch::new(settings.uses(Technique::Shares), tuning),
            cover: Cover::new(store.fleet.tasks.len()),
            edges: Vec::new(),
        }
    }

    /// The heuristic of a node with these conflicting pairs, or `None` if two of its agents have no plan.
    pub fn estimate(
        &mut self,
        pairs: impl Iterator<Item = &'a PairConflicts<'a>>,
        reasoner: &mut Reasoner<'a>,
        low: &mut LowLevel<'a>,
    ) -> Result<Option<Cost>, Limit> {
        self.edges.clear();
        for pair in pairs {
            let Some(weight) = self.pair_cost(pair, reasoner, low)? else { return Ok(None) };
            self.edges.extend((weight.total > 0).then_some(WeightedEdge { ends: pair.agents, weight }));
        }
        Ok(Some(self.cover.minimum(&self.edges, &low.arena)))
    }

    /// CG, which needs no search. Zero under `Heuristic::None`.
    pub fn cardinal_cover(&mut self, pairs: &[&PairConflicts<'a>], arena: &Arena<'a>) -> Cost {
        let cardinal =
            pairs.iter().filter(|pair| pair.is_cardinal() && self.settings.heuristic != Heuristic::None);
        let edges: Vec<_> = cardinal
            .map(|pair| WeightedEdge { ends: pair.agents, weight: one_step_if(true, pair) })
            .collect();
        self.cover.minimum(&edges, arena)
    }

    fn pair_cost(
        &mut self,
        pair: &PairConflicts<'a>,
        reasoner: &mut Reasoner<'a>,
        low: &mut LowLevel<'a>,
    ) -> Result<Option<PairCost>, Limit> {
        if let Some(&known) = pair.cost.get() {
            return Ok(known);
        }
        let (heuristic, key) = (self.settings.heuristic, pair.routes.map(|route| route.set.id));
        let cost = match heuristic {
            Heuristic::None => Some(PairCost::with_total(Cost(0))),
            Heuristic::Cg => Some(one_step_if(pair.is_cardinal(), pair)),
            Heuristic::Dg if pair.is_cardinal() => Some(one_step_if(true, pair)),
            _ if let Some(known) = self.memo.pair_costs.get(key) => known,
            Heuristic::Dg | Heuristic::Wdg => {
                low.arena.poll()?;
                let found = if heuristic == Heuristic::Wdg {
                    self.pair_search.extra_cost(pair.routes, reasoner, low)?
                } else {
                    Some(one_step_if(reasoner.are_dependent(pair.routes), pair))
                };
                self.memo.pair_costs.insert(key, found, &low.arena)
            }
        };
        Ok(*pair.cost.get_or_init(|| cost))
    }
}

/// The cost of a pair of whom one must take a step more, if they are dependent.
fn one_step_if(are_dependent: bool, pair: &PairConflicts<'_>) -> PairCost {
    let [a, b] = pair.routes.map(|route| route.mdd.traits.weight);
    PairCost::with_total(Cost(if are_dependent { a.min(b) } else { 0 }))
}
