//! How much dearer than a node any plan below it must be: CG, DG and WDG (Li et al., IJCAI 2019).
//!
//! Each pair of agents whose paths conflict gets a toll, a lower bound on what the two must pay together.
//! The heuristic is the cheapest way to share payments out so that every pair's toll is met. That is
//! sound on any graph.

mod cover;
mod pair;
mod toll;

use std::sync::Arc;

use cover::{Cover, Edge};
use pair::PairSearch;
pub use toll::Toll;

use super::dependence::Dependence;
use super::memo::Memo;
use super::node::Clash;
use super::symmetry::Reasoner;
use super::{Heuristic, Settings, Technique};
use crate::budget::{Arena, Limit};
use crate::model::Cost;
use crate::search::{LowLevel, Store};

pub struct Estimator<'a> {
    settings: Settings,
    memo: Arc<Memo<'a>>,
    pairs: PairSearch<'a>,
    cover: Cover<'a>,
    edges: Vec<Edge>,
}

impl<'a> Estimator<'a> {
    pub fn new(settings: Settings, store: &Store<'a>, memo: Arc<Memo<'a>>) -> Self {
        Self {
            settings,
            memo,
            pairs: PairSearch::new(settings.uses(Technique::Shares)),
            cover: Cover::new(store.fleet.tasks.len()),
            edges: Vec::new(),
        }
    }

    /// The heuristic of a node with these clashes, or `None` if two of its agents have no plan.
    pub fn estimate(
        &mut self,
        clashes: impl Iterator<Item = &'a Clash<'a>>,
        reasoner: &mut Reasoner<'a>,
        low: &mut LowLevel<'a>,
    ) -> Result<Option<Cost>, Limit> {
        self.edges.clear();
        for clash in clashes {
            match self.toll(clash, reasoner, low)? {
                None => return Ok(None),
                Some(toll) if toll.total > 0 => self.edges.push(Edge { ends: clash.agents, toll }),
                Some(_) => {}
            }
        }
        Ok(Some(self.cover.minimum(&self.edges, &low.arena)))
    }

    /// CG, unless there is to be no heuristic.
    pub fn cardinal_cover(&mut self, clashes: &[&Clash<'a>], arena: &Arena<'a>) -> Cost {
        let cardinal =
            clashes.iter().filter(|clash| clash.is_cardinal() && self.settings.heuristic != Heuristic::None);
        let edges: Vec<_> =
            cardinal.map(|clash| Edge { ends: clash.agents, toll: Toll::any_share(1) }).collect();
        self.cover.minimum(&edges, arena)
    }

    fn toll(
        &mut self,
        clash: &Clash<'a>,
        reasoner: &mut Reasoner<'a>,
        low: &mut LowLevel<'a>,
    ) -> Result<Option<Toll>, Limit> {
        if let Some(&known) = clash.toll.get() {
            return Ok(known);
        }

        let toll = match self.settings.heuristic {
            Heuristic::None => Some(Toll::any_share(0)),
            Heuristic::Cg => Some(Toll::any_share(clash.is_cardinal().into())),
            Heuristic::Dg if clash.is_cardinal() => Some(Toll::any_share(1)),
            Heuristic::Dg | Heuristic::Wdg => self.search(clash, reasoner, low)?,
        };
        Ok(*clash.toll.get_or_init(|| toll))
    }

    fn search(
        &mut self,
        clash: &Clash<'a>,
        reasoner: &mut Reasoner<'a>,
        low: &mut LowLevel<'a>,
    ) -> Result<Option<Toll>, Limit> {
        let key = clash.routes.map(|route| route.set.id);
        if let Some(known) = self.memo.tolls.get(key) {
            return Ok(known);
        }
        low.arena.poll()?;
        let toll = if self.settings.heuristic == Heuristic::Wdg {
            self.pairs.extra_cost(clash.routes, reasoner, low)?
        } else {
            Some(Toll::any_share(
                matches!(reasoner.joint.run(clash.routes.map(|route| route.mdd)), Dependence::Dependent(_))
                    .into(),
            ))
        };
        Ok(self.memo.tolls.insert(key, toll, &low.arena))
    }
}
