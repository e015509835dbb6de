//! The robots' paths, and their marks in the occupancy table.

use super::mover::{Mover, RegretScale};
use super::occupancy::{Mark, Occupancy};
use crate::fleet::lockstep::tuning::Tuning;
use crate::model::{Action, AgentId, ConflictRule, IdVec};

pub struct Window {
    pub steps: usize,
    /// A mover's path may be changed only while their marks are lifted.
    pub movers: IdVec<AgentId, Mover>,
    pub scale: RegretScale,
    pub tuning: Tuning,
    pub(super) occupancy: Occupancy,
}

impl Window {
    /// Makes a window with no robots yet.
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

    /// Gives the other robots that conflict with an action that ends at `step`.
    pub fn rivals(&self, robot: AgentId, action: Action, step: usize) -> Vec<AgentId> {
        let mut found = Vec::new();
        self.occupancy.rivals(robot, action, step, |other, _| found.push(other));
        found.dedup();
        found
    }

    /// Changes all robots. Their paths may conflict until the last has been changed.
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

    fn mark_whole(&mut self, robot: AgentId, is_there: bool) {
        let mover = &self.movers[robot];
        let mark = if is_there { Mark::new(robot, true) } else { Mark::default() };
        self.occupancy.set(mover.vertex(0), 0, mark);
        self.mark(robot, is_there);
    }

    /// Lifts those of a robot's marks that are still there, and leaves any that other robots have set in their place.
    pub(super) fn lift_own_marks(&mut self, robot: AgentId) {
        let mover = &self.movers[robot];
        for step in 1..=self.steps {
            if self.occupancy.at(mover.vertex(step), step).robot() == Some(robot) {
                self.occupancy.set(mover.vertex(step), step, Mark::default());
            }
        }
    }

    /// Sets or lifts a robot's marks for all steps after its present place.
    #[inline]
    pub(super) fn mark(&mut self, robot: AgentId, is_there: bool) {
        let mover = &self.movers[robot];
        let firm = mover.firm();
        for step in 1..=self.steps {
            let is_firm = step <= firm && mover.vertex(step) == mover.vertex(0);
            let mark = if is_there { Mark::new(robot, is_firm) } else { Mark::default() };
            self.occupancy.set(mover.vertex(step), step, mark);
        }
    }
}
