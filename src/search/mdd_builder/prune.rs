//! A child's MDD from its parent's, where the cost stays the same.

use super::MddBuilder;
use crate::budget::Arena;
use crate::model::Step;
use crate::search::constraint::Move;
use crate::search::{Constraint, Direction, Ending, Mdd, VertexSet};

impl MddBuilder<'_> {
    /// What is left of `mdd` under one more constraint, if any of its walks obeys it.
    pub fn prune<'a>(
        &mut self,
        mdd: &'a Mdd<'a>,
        constraint: Constraint<'a>,
        arena: &Arena<'a>,
    ) -> Option<&'a Mdd<'a>> {
        let cost = mdd.cost();
        self.timetable.fill([constraint]);
        self.timetable.moves.extend_from_slice(mdd.banned);
        self.timetable.moves.sort_unstable_by_key(|banned| banned.step);
        mdd.starts.clone_into(&mut self.starts);
        mdd.words.clone_into(&mut self.words);
        self.shrunk.clear();
        self.shrunk.resize(cost as usize + 1, false);

        for ban in &self.timetable.bans {
            // An agent that rests is in its last level at all later steps.
            let first = if mdd.manner.ending == Ending::Rests { ban.first.min(cost) } else { ban.first };
            for step in first..=ban.last.min(cost) {
                self.shrunk[step as usize] |= self.words[mdd.span(step)].remove(ban.word);
            }
        }
        if let Constraint::Move(Move { step, .. }) = constraint
            && step <= cost
        {
            self.shrunk[step as usize - 1..=step as usize].fill(true);
        }
        let Some(first) = self.shrunk.iter().position(|&shrunk| shrunk) else { return Some(mdd) };
        let last = self.shrunk.iter().rposition(|&shrunk| shrunk).unwrap_or(first);

        for step in first..=cost as usize {
            if step > first && self.shrunk[step - 1] {
                self.shrunk[step] |= self.follow(step as Step, Direction::Forward);
            }
            if self.shrunk[step] && self.words[mdd.span(step as Step)].iter().all(|word| word.bits == 0) {
                return None;
            }
        }
        for step in (0..last).rev() {
            if self.shrunk[step + 1] {
                self.shrunk[step] |= self.follow(step as Step, Direction::Backward);
            }
        }
        Some(self.finish(mdd.manner, None, arena))
    }
}
