//! A flood through time for any task: one leg to each stop, and one to the end.
//!
//! A leg sets out from the waypoint before it, at every step at which the agent can be done there.

mod diagram;
#[cfg(test)]
mod tests;
mod trace;
mod way;

use std::ops::Range;

pub use diagram::Levels;
pub use way::{Among, Constrained, Way};

use super::flood::compact;
use super::task::{Ending, Waypoint};
use super::{Flood, Task, VertexSet, Word};
use crate::budget::Limit;
use crate::model::{Cost, Graph, Map, Step, VertexId};

/// The paths that a flood looks for.
#[derive(Clone, Copy)]
pub struct Scope {
    pub earliest: Cost,
    pub latest: Cost,
    /// How far a path may fall behind an unhindered one, unless it is as near as this to its waypoint.
    pub leash: Cost,
}

struct Leg {
    origin: VertexId,
    /// Its first step, and where that step's level is in `spans`.
    first: Step,
    level: usize,
    departures: Range<usize>,
}

pub struct Legs<'m> {
    graph: &'m Graph,
    flood: Flood<'m>,
    legs: Vec<Leg>,
    /// The steps at which each leg can set out, ascending.
    departures: Vec<Step>,
    spans: Vec<Range<usize>>,
    words: Vec<Word>,
    /// What closures have added to the work, in words. Each closed move also takes room in an MDD.
    surcharge: usize,
}

impl<'m> Legs<'m> {
    pub fn new(map: &'m Map) -> Self {
        let (legs, departures, spans, words) = Default::default();
        Self { graph: map.graph(), flood: Flood::new(map), legs, departures, spans, words, surcharge: 0 }
    }

    /// The work of the last flood, in words.
    pub fn size(&self) -> usize {
        self.words.len() + self.spans.len() + self.surcharge
    }

    /// The least cost in `scope` at which the task can end. Its prefix is taken to be clear.
    ///
    /// A path that parks must pay for its last step: it moves then, or ends a stop or its prefix.
    pub fn flood(&mut self, task: &Task, way: &mut impl Way, scope: Scope) -> Result<Option<Cost>, Limit> {
        self.surcharge = 0;
        self.legs.clear();
        self.spans.clear();
        self.words.clear();
        self.departures.clear();
        self.departures.push(task.release().step);
        for origin in [task.release().vertex].into_iter().chain(task.stops.iter().map(|stop| stop.vertex)) {
            let departures = self.legs.last().map_or(0, |leg| leg.departures.end)..self.departures.len();
            let Some(&first) = self.departures.get(departures.start) else { break };
            self.legs.push(Leg { origin, first, level: self.spans.len(), departures });
            if let Some(cost) = self.flood_leg(task, way, scope)? {
                return Ok(Some(cost));
            }
        }
        Ok(None)
    }

    /// Floods the newest leg. One to a stop adds the departures of the next, and the last gives the cost.
    fn flood_leg(&mut self, task: &Task, way: &mut impl Way, scope: Scope) -> Result<Option<Cost>, Limit> {
        let index = self.legs.len() - 1;
        let Leg { origin, first, departures: ref unused, .. } = self.legs[index];
        let (mut unused, stop) = (unused.clone(), task.stops.get(index));
        let aim = stop.or(task.goal.as_ref());
        let (dwell, tail) = stop.map_or((0, 0), |stop| (stop.dwell, stop.tail));
        let Some(last) = scope.latest.checked_sub(tail) else { return Ok(None) };
        let settles = way.settles().max(task.settles()).max(scope.earliest);
        let due = (task.shortest - tail).saturating_sub(dwell);
        // The most steps in a row that the agent can have been at its aim.
        let mut run = if index == 0 { Step::from(task.dwelt) } else { 0 };
        let mut before = self.words.len()..self.words.len();

        for step in first..=last {
            way.poll(self.size())?;
            let start = self.words.len();
            if step > first {
                let radius = (last - step)
                    .saturating_sub(dwell)
                    .min(due.saturating_sub(step).saturating_add(scope.leash));
                self.advance(task, way, before.clone(), step, aim.map(|aim| (aim, radius)));
                run = if aim.is_some_and(|aim| self.words[start..].holds(aim.vertex)) { run + 1 } else { 0 };
            }
            let departs = !unused.is_empty() && self.departures[unused.start] == step;
            if departs {
                unused.start += 1;
                insert(&mut self.words, start, Word::of(origin));
            }
            self.spans.push(start..self.words.len());

            if stop.is_some() && run > dwell {
                self.departures.push(step);
                // With nothing left to wait for, to set out later is only to arrive later.
                if step > settles {
                    break;
                }
            }
            if stop.is_none() && step >= scope.earliest {
                let paid = task.parks_at().is_none_or(|goal| {
                    (departs && origin == goal)
                        || (run > 0 && self.enters(task, way, before.clone(), goal, step))
                });
                if paid && self.end(task, way, start, step) {
                    return Ok(Some(step));
                }
            }
            // With no horizon and nothing still to change, a flood only grows. One that does not never will.
            let level = &self.words[start..];
            let is_stuck = scope.latest >= Cost::MAX - 1
                && step > settles
                && (stop.is_none() || run == 0)
                && level.population() == self.words[before].population();
            if unused.is_empty() && (level.is_empty() || is_stuck) {
                break;
            }
            before = start..self.words.len();
        }
        Ok(None)
    }

    /// Appends the level of `step`, within a radius of the aim if there is one.
    fn advance(
        &mut self,
        task: &Task,
        way: &impl Way,
        before: Range<usize>,
        step: Step,
        aim: Option<(&Waypoint, Cost)>,
    ) {
        let start = self.words.len();
        way.advance(&mut self.flood, &mut self.words, before.start, step);
        match aim {
            Some((aim, radius)) => aim.distances.keep_within(&mut self.words[start..], radius),
            None => self.flood.drop_walls(&mut self.words[start..]),
        }
        for index in (start..self.words.len()).filter(|_| !task.closures.is_empty()) {
            let mut word = self.words[index];
            self.surcharge += task.closures.load(word) / 8;
            word.bits &= !task.closures.closed(word, [step; 2]);
            for closed in task.closures.moves_into(word, step) {
                self.surcharge += 1;
                let waits = self.words[before.clone()].holds(closed.to);
                if !waits && !self.enters(task, way, before.clone(), closed.to, step) {
                    word.bits &= !Word::of(closed.to).bits;
                }
            }
            self.words[index] = word;
        }
        compact(&mut self.words, start);
    }

    /// Whether an open move leads from the level `before` to a vertex.
    fn enters(&self, task: &Task, way: &impl Way, before: Range<usize>, to: VertexId, step: Step) -> bool {
        let before = &self.words[before];
        self.graph
            .predecessors(to)
            .iter()
            .any(|&from| before.holds(from) && is_open(task, way, [from, to], step))
    }

    /// If the task can end in the last level, keeps of that only where it can.
    fn end(&mut self, task: &Task, way: &impl Way, start: usize, step: Step) -> bool {
        let goal = task.goal.as_ref().map(|goal| Word::of(goal.vertex));
        let ends = |word: &Word| {
            let bits = word.bits
                & goal.map_or(u64::MAX, |goal| if goal.block == word.block { goal.bits } else { 0 });
            match bits == 0 || task.manner.ending == Ending::Leaves {
                true => bits,
                false => {
                    bits & !way.taken_from(word.block, step) & !task.closures.closed(*word, [step, Step::MAX])
                }
            }
        };
        let level = &mut self.words[start..];
        let can_end = level.iter().any(|word| ends(word) != 0);
        if can_end {
            level.iter_mut().for_each(|word| word.bits = ends(word));
        }
        can_end
    }

    /// Where a level of a leg is in `words`.
    fn span(&self, leg: &Leg, step: Step) -> Range<usize> {
        self.spans[leg.level + (step - leg.first) as usize].clone()
    }

    fn departs(&self, leg: &Leg, step: Step) -> bool {
        self.departures[leg.departures.clone()].binary_search(&step).is_ok()
    }
}

impl Leg {
    /// When an agent that is done with its stop at `done` came there, on this leg.
    fn arrival(&self, stop: &Waypoint, done: Step) -> Step {
        done.saturating_sub(stop.dwell).max(self.first + 1)
    }
}

fn is_open(task: &Task, way: &impl Way, [from, to]: [VertexId; 2], step: Step) -> bool {
    way.allows(from, to, step) && task.closures.allows(from, to, step)
}

/// Adds to the set that is `words[start..]`.
fn insert(words: &mut Vec<Word>, start: usize, word: Word) {
    match words[start..].iter_mut().find(|own| own.block == word.block) {
        Some(own) => own.bits |= word.bits,
        None => words.push(word),
    }
}
