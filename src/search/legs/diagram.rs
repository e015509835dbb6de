//! Cuts a flood down to the levels of an MDD.
//!
//! If the stops can be made at various times, one level holds vertices of several legs, and a walk through
//! the levels could skip a stop. So there is also a narrower diagram with one time for each stop.

use super::Legs;
use crate::model::{Cost, Step};
use crate::search::constraint::{Move, moves_at};
use crate::search::{Direction, Task, VertexSet, Word};

/// Words with their steps, by step and block.
pub type Levels = Vec<(Step, Word)>;

impl Legs<'_> {
    /// The levels of all paths of the flood's cost. If not every walk through those is a path, also levels
    /// of which that is true. `banned` is by step.
    pub fn diagrams(&mut self, task: &Task, banned: &[Move], cost: Cost) -> (Levels, Option<Levels>) {
        let (all, varies) = self.diagram(task, banned, cost, false);
        (all, varies.then(|| self.diagram(task, banned, cost, true).0))
    }

    /// Also says whether any leg can set out at more than one step.
    fn diagram(&mut self, task: &Task, banned: &[Move], cost: Cost, one_timing: bool) -> (Levels, bool) {
        let mut levels: Levels = (0..).zip(task.prefix.iter().map(|&vertex| Word::of(vertex))).collect();
        // The steps at which the leg at hand may end, descending.
        let (mut ends, mut varies) = (vec![cost], false);
        for index in (0..self.legs.len()).rev() {
            if let Some(stop) = task.stops.get(index) {
                let mut marked = Step::MAX;
                for end in &mut ends {
                    let arrival = self.legs[index].arrival(stop, *end);
                    levels.extend((arrival..marked.min(*end + 1)).map(|step| (step, Word::of(stop.vertex))));
                    (*end, marked) = (arrival, arrival);
                }
            }
            let mut departures = self.retain(task, banned, index, &ends);
            varies |= departures.len() > 1;
            if one_timing {
                departures.drain(..departures.len() - 1);
            }
            for step in departures[departures.len() - 1] + 1..=ends[0] {
                let words = &self.words[self.span(&self.legs[index], step)];
                levels.extend(words.iter().filter(|word| word.bits != 0).map(|&word| (step, word)));
            }
            ends = departures;
        }
        levels.sort_unstable_by_key(|&(step, word)| (step, word.block));
        levels.dedup_by(|(step, word), (kept_step, kept)| {
            let same = (*step, word.block) == (*kept_step, kept.block);
            kept.bits |= if same { word.bits } else { 0 };
            same
        });
        (levels, varies)
    }

    /// Keeps of a leg what leads to one of `arrivals`, and gives the departures that do. Both descend.
    fn retain(&mut self, task: &Task, banned: &[Move], index: usize, arrivals: &[Step]) -> Vec<Step> {
        let (leg, stop, top) = (&self.legs[index], task.stops.get(index), arrivals[0]);
        let (mut departures, mut barred) = (Vec::new(), Vec::new());
        for step in (leg.first..=top).rev() {
            let span = self.span(leg, step);
            if step < top {
                let after = self.span(leg, step + 1);
                let after = &self.words[after];
                moves_at(banned, step + 1).clone_into(&mut barred);
                barred.extend(after.iter().flat_map(|&word| task.closures.moves_into(word, step + 1)));
                self.flood.spread(after, Direction::Backward, &barred);
            } else if stop.is_none() {
                self.words[span.clone()].iter().for_each(|&word| self.flood.insert(word));
            }
            if let Some(goal) = task.parks_at().filter(|_| stop.is_none() && step + 1 == top) {
                // A path that is at its goal a step early costs less than this.
                self.flood.remove(Word::of(goal));
            }
            if self.flood.holds(leg.origin)
                && self.words[span.clone()].holds(leg.origin)
                && self.departs(leg, step)
            {
                departures.push(step);
            }
            if let Some(stop) = stop.filter(|_| arrivals.binary_search_by(|other| step.cmp(other)).is_ok()) {
                self.flood.insert(Word::of(stop.vertex));
            }
            self.flood.restrict(&mut self.words[span]);
        }
        departures
    }
}
