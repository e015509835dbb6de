//! The robots' paths, and their marks in the occupancy table.

use super::mover::{Mover, RegretScale};
use super::occupancy::{Mark, Occupancy};
use crate::fleet::lockstep::tuning::Tuning;
use crate::model::{Action, AgentId, ConflictRule, IdVec};

pub struct Window {
    pub steps: usize,
    /// Their paths and trails may be changed only while their marks are lifted.
    pub movers: IdVec<AgentId, Mover>,
    pub scale: RegretScale,
    pub tuning: Tuning,
    pub(super) occupancy: Occupancy,
}

impl Window {
    /// With no robots yet.
    pub fn new(rule: ConflictRule, vertices: usize, steps: usize, tuning: Tuning) -> Self {
        let scale = RegretScale::new(&tuning, &rule, vertices, steps);
        let occupancy = Occupancy::new(rule, vertices, steps);
        Self { steps, movers: IdVec::default(), scale, tuning, occupancy }
    }

    pub fn rule(&self) -> &ConflictRule {
        &self.occupancy.rule
    }

    pub fn bytes(&self) -> usize {
        self.occupancy.bytes()
    }

    /// Whether an action that ends at `step` conflicts with no other robot.
    pub fn is_clear(&self, robot: AgentId, action: Action, step: usize) -> bool {
        self.occupancy.is_clear(robot, action, step)
    }

    /// The robots that conflict with an action that ends at `step`. One that holds both ends of a move counts as making it.
    pub fn rivals(&self, robot: AgentId, action: Action, step: usize) -> Vec<AgentId> {
        let mut found = Vec::new();
        self.occupancy.rivals(robot, action, step, |other, _| found.push(other));
        found.dedup();
        found
    }

    /// Changes a robot's path, trail or work.
    pub fn edit(&mut self, robot: AgentId, change: impl FnOnce(&mut Mover)) {
        self.mark_whole(robot, false);
        change(&mut self.movers[robot]);
        self.mark_whole(robot, true);
    }

    /// Changes all robots, which may conflict in between.
    pub fn edit_all(&mut self, mut change: impl FnMut(AgentId, &mut Mover)) {
        self.movers.ids().for_each(|robot| self.mark_whole(robot, false));
        self.movers.ids().for_each(|robot| change(robot, &mut self.movers[robot]));
        self.movers.ids().for_each(|robot| self.mark_whole(robot, true));
    }

    pub fn push(&mut self, mover: Mover) {
        self.movers.push(mover);
        self.mark_whole(AgentId(self.movers.len() as u32 - 1), true);
    }

    /// Has all robots stand still after `step`. Those that have no conflict up to there have none later.
    pub fn halt(&mut self, step: usize) {
        self.edit_all(|_, mover| {
            let last = mover.path[step];
            mover.path[step..].fill(last);
        });
    }

    /// Has each robot that begins with an idle wait set out a step sooner, where nobody is in the way. Robots at their own
    /// pace have no common step by which to shift the window.
    pub fn close_up(&mut self) {
        const PASSES: usize = 8;
        let has_slack = |mover: &Mover| {
            let rest = &mover.path[mover.pinned..];
            mover.dwelt == 0 && rest.get(1) == rest.first() && rest.iter().any(|&state| state != rest[0])
        };
        let mut slack = Vec::from_iter(self.movers.ids().filter(|&robot| has_slack(&self.movers[robot])));
        for _ in 0..PASSES {
            slack.retain(|&robot| {
                let mover = &self.movers[robot];
                let is_clear = (mover.pinned + 1..=self.steps).all(|step| {
                    let action =
                        Action { from: mover.vertex(step), to: mover.vertex(self.steps.min(step + 1)) };
                    self.is_clear(robot, action, step)
                });
                if is_clear {
                    self.edit(robot, |mover| mover.path.copy_within(mover.pinned + 1.., mover.pinned));
                }
                !is_clear
            });
        }
    }

    fn mark_whole(&mut self, robot: AgentId, is_there: bool) {
        let mover = &self.movers[robot];
        let mark = if is_there { Mark::new(robot, true) } else { Mark::default() };
        for (last, &vertex) in mover.trail.iter().enumerate() {
            (0..=last.min(self.steps)).for_each(|step| self.occupancy.set(vertex, step, mark));
        }
        (0..=mover.pinned).for_each(|step| self.occupancy.set(mover.vertex(step), step, mark));
        self.mark(robot, is_there);
    }

    /// Like lifting with `mark`, for a robot whose marks may be gone already.
    pub(super) fn lift_own_marks(&mut self, robot: AgentId) {
        let mover = &self.movers[robot];
        for step in mover.pinned + 1..=self.steps {
            if self.occupancy.at(mover.vertex(step), step).robot() == Some(robot) {
                self.occupancy.set(mover.vertex(step), step, Mark::default());
            }
        }
    }

    /// Sets or lifts the marks of the part of a path that can change.
    #[inline]
    pub(super) fn mark(&mut self, robot: AgentId, is_there: bool) {
        let mover = &self.movers[robot];
        let firm = mover.firm();
        for step in mover.pinned + 1..=self.steps {
            let is_firm = step <= firm && mover.vertex(step) == mover.vertex(0);
            let mark = if is_there { Mark::new(robot, is_firm) } else { Mark::default() };
            self.occupancy.set(mover.vertex(step), step, mark);
        }
    }
}
