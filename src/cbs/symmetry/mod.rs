//! Symmetry reasoning: one split in place of many plain ones that each move a conflict by a step or a vertex.
//!
//! The ideas are from Li et al., "Pairwise symmetry reasoning for multi-agent path finding search", AIJ 2021.
//! Each rule's file has its proof, and says where it holds.

mod corridor;
mod dependence;
mod joint_mdd;
mod mutex;
mod rectangle;
mod target;

use corridor::Corridors;
use dependence::Dependence;
use joint_mdd::JointMdd;
use mutex::MutexSets;

use super::conflicts::{Candidate, Cardinality, ConflictKind, Route, Split, SplitKind};
use super::{SearchTuning, Settings, Technique};
use crate::budget::Limit;
use crate::search::{Constraint, LowLevel, Store};

pub struct Reasoner<'a> {
    settings: Settings,
    joint: JointMdd<'a>,
    mutexes: MutexSets,
    corridors: Corridors,
    dependence_effort: usize,
}

impl<'a> Reasoner<'a> {
    pub fn new(settings: Settings, tuning: &SearchTuning, store: &Store<'a>) -> Self {
        let (mutexes, corridors) = (MutexSets::new(tuning.mutex_effort as usize), Corridors::default());
        let dependence_effort = tuning.dependence_effort as usize;
        Self { settings, joint: JointMdd::new(store.fleet.map), mutexes, corridors, dependence_effort }
    }

    fn dependence(&mut self, routes: [&Route<'a, '_>; 2]) -> Dependence {
        dependence::test(&mut self.joint, routes.map(|route| route.mdd), self.dependence_effort)
    }

    /// Whether two agents provably cannot both keep their costs.
    pub fn are_dependent(&mut self, routes: [&Route<'a, '_>; 2]) -> bool {
        matches!(self.dependence(routes), Dependence::Dependent(_))
    }

    /// The best target, corridor or plain split for the conflicts of two routes. It builds no joint MDD.
    fn split(
        &mut self,
        routes: [&Route<'a, '_>; 2],
        conflicts: &[Candidate],
        low: &mut LowLevel<'a>,
    ) -> Result<Split<'a>, Limit> {
        let first =
            *conflicts.iter().max_by_key(|candidate| candidate.priority()).expect("the routes conflict");
        if self.settings.uses(Technique::Target)
            && let Some(split) =
                conflicts.iter().find_map(|&candidate| target::split(routes, candidate, &low.arena))
        {
            return Ok(split);
        }
        let meetings = conflicts.iter().filter(|candidate| {
            !matches!(candidate.conflict.kind, ConflictKind::Zone(..) | ConflictKind::Sweep(_))
        });
        if self.settings.uses(Technique::Corridor)
            && let Some(&meeting) = meetings.max_by_key(|candidate| candidate.priority())
            && let Some(split) = self.corridors.split(routes, meeting, low)?
        {
            return Ok(split);
        }
        Ok(Split::plain(first, routes, &low.arena))
    }

    /// The split for a two-agent search, or `None` if the two can avoid each other at their current costs.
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
        Ok(match self.dependence(routes) {
            Dependence::Independent => None,
            Dependence::Unknown => Some(split),
            Dependence::Dependent(step) if self.settings.uses(Technique::Rectangle) => {
                Some(rectangle::split(mdds, step, split.candidate))
            }
            Dependence::Dependent(_) => {
                Some(Split { constraints: mdds.map(|mdd| Constraint::MinLength(mdd.length() + 1)), ..split })
            }
        })
    }

    /// Like `split`, but tries rectangle reasoning if that gives a plain split that is not cardinal.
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
            if may_depend && let Dependence::Dependent(step) = self.dependence(routes) {
                return Ok(rectangle::split(mdds, step, split.candidate));
            }
            let partial =
                rectangle::partial(&mut self.joint, &mut self.mutexes, routes, split.candidate, &low.arena);
            return Ok(partial.unwrap_or(split));
        }
        Ok(split)
    }
}
