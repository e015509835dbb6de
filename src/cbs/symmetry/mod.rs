//! Splits that settle at once what plain splits would settle one step or one vertex at a time.
//!
//! The ideas are from Li et al., "Pairwise symmetry reasoning for multi-agent path finding search", AIJ 2021.
//! Each file proves its own rule, and says where it holds.

mod corridor;
mod rectangle;
mod target;

use corridor::Corridors;

use super::dependence::{Dependence, JointSearch};
use super::node::Route;
use super::split::Split;
use super::{Candidate, Cardinality, Settings, SplitKind, Technique};
use crate::budget::Limit;
use crate::search::{Constraint, LowLevel, Store};

pub struct Reasoner<'a> {
    settings: Settings,
    pub joint: JointSearch<'a>,
    corridors: Corridors,
}

impl<'a> Reasoner<'a> {
    pub fn new(settings: Settings, store: &Store<'a>) -> Self {
        Self { settings, joint: JointSearch::new(store.fleet.map), corridors: Corridors::default() }
    }

    /// The best split that the conflicts of two routes offer, short of joining their MDDs.
    pub fn split(
        &mut self,
        routes: [&Route<'a, '_>; 2],
        conflicts: &[Candidate],
        low: &mut LowLevel<'a>,
    ) -> Result<Split<'a>, Limit> {
        let first =
            *conflicts.iter().max_by_key(|candidate| candidate.priority()).expect("the routes conflict");
        if self.settings.uses(Technique::Target)
            && let Some(split) = conflicts.iter().find_map(|&candidate| target::split(routes, candidate))
        {
            return Ok(split);
        }
        if self.settings.uses(Technique::Corridor)
            && let Some(split) = self.corridors.split(routes, first, low)?
        {
            return Ok(split);
        }
        Ok(Split::plain(first))
    }

    /// A split that brings two agents closer to their least joint cost, or `None` if they are at it.
    pub fn split_dependent(
        &mut self,
        routes: [&Route<'a, '_>; 2],
        conflicts: &[Candidate],
        low: &mut LowLevel<'a>,
    ) -> Result<Option<Split<'a>>, Limit> {
        if conflicts.is_empty() {
            return Ok(None);
        }
        let split = self.split(routes, conflicts, low)?;
        if split.candidate.cardinality == Cardinality::Full || split.candidate.kind != SplitKind::Plain {
            return Ok(Some(split));
        }
        let mdds = routes.map(|route| route.mdd);
        Ok(match self.joint.run(mdds) {
            Dependence::Independent => None,
            Dependence::Unknown => Some(split),
            Dependence::Dependent(step) if self.settings.uses(Technique::Rectangle) => {
                Some(rectangle::split(mdds, step, split.candidate))
            }
            Dependence::Dependent(_) => {
                Some(Split { constraints: mdds.map(|mdd| Constraint::MinCost(mdd.cost() + 1)), ..split })
            }
        })
    }

    /// Like `split`, and tries the joint MDD where that found nothing cardinal.
    pub fn best_split(
        &mut self,
        routes: [&Route<'a, '_>; 2],
        conflicts: &[Candidate],
        may_depend: bool,
        low: &mut LowLevel<'a>,
    ) -> Result<Split<'a>, Limit> {
        let split = self.split(routes, conflicts, low)?;
        if self.settings.uses(Technique::Rectangle)
            && split.candidate.cardinality != Cardinality::Full
            && split.candidate.kind == SplitKind::Plain
        {
            let mdds = routes.map(|route| route.mdd);
            if may_depend && let Dependence::Dependent(step) = self.joint.run(mdds) {
                return Ok(rectangle::split(mdds, step, split.candidate));
            }
            if let Some(split) = rectangle::partial(&mut self.joint, routes, split.candidate, &low.arena) {
                return Ok(split);
            }
        }
        Ok(split)
    }
}
