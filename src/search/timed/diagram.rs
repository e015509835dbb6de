//! Cuts a flood down to the levels of an MDD.
//!
//! If the stops can be made at various times, one level holds vertices of several legs, and a walk through
//! the levels could skip a stop. So there is also a narrower diagram with one time for each stop.

use super::legs::{Stay, TimedFlood};
use crate::model::{Action, Step};
use crate::search::flood::{Direction, Move, StateSpace, VertexSet, Word, moves_at};
use crate::search::task::Task;

/// Words with their steps, by step. None is empty.
pub type Levels = Vec<(Step, Word)>;

impl TimedFlood<'_> {
    /// Fills `levels` with the states of all paths of the length that the flood found, or with those of one timing. `banned`
    /// is by step. Says whether there are several timings.
    pub fn diagram(
        &mut self,
        task: &Task,
        banned: &[Move],
        length: Step,
        one_timing: bool,
        levels: &mut Levels,
    ) -> bool {
        levels.clear();
        self.leg_starts.resize(self.legs.len(), Step(0));
        levels.extend(task.spots(&task.prefix).map(|spot| (spot.step, Word::of(task.state(spot)))));
        // The stays that end the leg at hand, the latest first.
        let (mut ends, mut varies) = (Vec::<Stay>::new(), false);
        for index in (0..self.legs.len()).rev() {
            list_stays(&task.space, &ends, levels);
            let top = ends.first().map_or(length, |stay| stay.arrived);
            ends = self.retain(task, banned, index, top, &ends);
            varies |= ends.len() > 1;
            if one_timing {
                ends.drain(..ends.len() - 1);
            }
            self.leg_starts[index] = ends[ends.len() - 1].done;
            for step in (ends[ends.len() - 1].done + 1).through(top) {
                let words = &self.words[self.span(&self.legs[index], step)];
                levels.extend(words.iter().filter(|word| word.bits != 0).map(|&word| (step, word)));
            }
        }
        if self.legs.len() > 1 {
            merge(levels);
        }
        varies
    }

    /// The same for a plain task, which needs no merging: where each level starts in the words, and the words,
    /// some of which are empty.
    pub fn plain_diagram(&mut self, task: &Task, banned: &[Move], length: Step) -> (&[u32], &mut [Word]) {
        self.retain(task, banned, 0, length, &[]);
        (&self.starts, &mut self.words)
    }

    /// Keeps of a leg what leads to one of the stays `ends`, or with none to its level at `top`. Gives the
    /// departures that do, the latest first.
    fn retain(&mut self, task: &Task, banned: &[Move], index: usize, top: Step, ends: &[Stay]) -> Vec<Stay> {
        let leg = &self.legs[index];
        let (is_last, mut ends) = (ends.is_empty(), ends.iter().peekable());
        let mut departures =
            self.stays[leg.departures.clone()].iter().rev().skip_while(|stay| stay.done > top).peekable();
        let (mut used, mut barred) = (Vec::new(), Vec::new());
        let (space, goal) = (task.space_on(index), task.parks_at().filter(|_| is_last));
        let (is_plain, closed_moves) = (space.is_plain(), task.closures.hindered());
        let mut later = 0..0;
        for step in leg.first.through(top).rev() {
            let span = self.span(leg, step);
            let (level, after) =
                (&self.words[span.clone()], &self.words[std::mem::replace(&mut later, span.clone())]);
            let mut banned = moves_at(banned, step + 1);
            if is_plain && closed_moves != 0 {
                banned.clone_into(&mut barred);
                barred.extend(after.iter().flat_map(|&word| task.closures.moves_into(word, step + 1)));
                banned = &barred;
            }
            if is_plain {
                self.flood.spread(after, Direction::Backward, banned);
            } else {
                let open = |Action { from, to }| {
                    !banned.contains(&Move { step: step + 1, from, to })
                        && task.closures.allows(from, to, step + 1)
                };
                let hindered = if banned.is_empty() { closed_moves } else { u64::MAX };
                space.spread(&mut self.flood, after, Direction::Backward, |_| hindered, open);
            }
            if step == top && is_last {
                self.flood.absorb(level);
            } else if let Some(goal) = goal.filter(|_| step + 1 == top) {
                // A path that is at its goal a step early is shorter than this.
                task.space.at(goal, level).for_each(|state| self.flood.remove(Word::of(state)));
            }
            while let Some(&stay) = departures.next_if(|stay| stay.done == step) {
                used.extend((self.flood.holds(stay.state) && level.holds(stay.state)).then_some(stay));
            }
            while let Some(stay) = ends.next_if(|stay| stay.arrived == step) {
                self.flood.insert(Word::of(stay.entered));
            }
            self.flood.restrict(&mut self.words[span]);
        }
        used
    }
}

/// Adds the steps of some stays. Where several are at one vertex at one step, the state of one stands for all.
fn list_stays(space: &StateSpace, stays: &[Stay], levels: &mut Levels) {
    let mut stays = stays.to_vec();
    stays.sort_by_key(|stay| space.vertex(stay.entered));
    for at_vertex in stays.chunk_by(|a, b| space.vertex(a.entered) == space.vertex(b.entered)) {
        let mut listed = Step::MAX;
        for stay in at_vertex {
            let steps = stay.arrived.through(stay.done).take_while(|&step| step < listed);
            levels.extend(steps.zip(space.waiting(stay.entered).map(Word::of)));
            listed = stay.arrived;
        }
    }
}

/// Turns levels of states into levels of vertices.
pub fn project(space: &StateSpace, levels: &mut Levels) {
    levels.iter_mut().for_each(|(_, word)| word.block = space.home(word.block));
    merge(levels);
}

/// Sorts by step, with one word for each block of a step.
fn merge(levels: &mut Levels) {
    levels.sort_unstable_by_key(|&(step, word)| (step, word.block));
    levels.dedup_by(|(step, word), (kept_step, kept)| {
        let same = (*step, word.block) == (*kept_step, kept.block);
        kept.bits |= if same { word.bits } else { 0 };
        same
    });
}
