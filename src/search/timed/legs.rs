//! Floods a task forward through time: one leg to each stop, and one to the end.
//!
//! A leg sets out from the stop before it, at every step at which the agent can be done there.

use std::collections::VecDeque;
use std::ops::Range;

use super::obstacles::Obstacles;
use crate::budget::Limit;
use crate::model::{Action, Map, StateId, Step, VertexId};
use crate::search::flood::{Flood, VertexSet, Word, compact};
use crate::search::task::{Task, Waypoint};

/// The paths that a flood looks for.
#[derive(Clone, Copy)]
pub struct Scope {
    pub earliest: Step,
    pub latest: Step,
    /// How far a path may fall behind an unhindered one, unless it is as near as this to its waypoint.
    pub leash: Step,
}

/// One way to make a stop. The next leg sets out from its end.
#[derive(Clone, Copy)]
pub(super) struct Stay {
    pub arrived: Step,
    pub entered: StateId,
    pub done: Step,
    pub state: StateId,
}

pub(super) struct Leg {
    /// Its first step, and where that step's level is in `starts`.
    pub first: Step,
    level: usize,
    /// The stays that it can set out from.
    pub departures: Range<usize>,
}

pub struct TimedFlood<'m> {
    pub(super) flood: Flood<'m>,
    pub(super) legs: Vec<Leg>,
    /// For each leg, by the step at which they are done. The first stands for the committed moves.
    pub(super) stays: Vec<Stay>,
    /// Stays that have begun, by the step at which they will be done.
    dwelling: VecDeque<Stay>,
    /// Where each level starts in `words`, and where the last one ends.
    starts: Vec<usize>,
    pub(super) words: Vec<Word>,
    /// The states of a leg since the step ceased to make a difference.
    seen: Flood<'m>,
    /// What closures have added to the work, in words. Each closed move also takes room in an MDD.
    surcharge: usize,
}

impl<'m> TimedFlood<'m> {
    pub fn new(map: &'m Map) -> Self {
        let (legs, stays, dwelling, starts, words) = Default::default();
        Self {
            flood: Flood::new(map),
            legs,
            stays,
            dwelling,
            starts,
            words,
            seen: Flood::new(map),
            surcharge: 0,
        }
    }

    /// The work of the last flood, in words.
    pub fn size(&self) -> usize {
        self.words.len() + 2 * self.starts.len() + self.surcharge
    }

    /// The least length in `scope` of a path that does the task. Its prefix is taken to be clear.
    pub fn run(
        &mut self,
        task: &Task,
        obstacles: &mut impl Obstacles,
        scope: Scope,
    ) -> Result<Option<Step>, Limit> {
        let (done, state) = (task.release().step, task.state(task.release()));
        self.surcharge = 0;
        self.legs.clear();
        self.words.clear();
        self.starts.clear();
        self.starts.push(0);
        self.stays.clear();
        self.stays.push(Stay { arrived: done, entered: state, done, state });
        loop {
            let departures = self.legs.last().map_or(0, |leg| leg.departures.end)..self.stays.len();
            let Some(&Stay { done: first, .. }) = self.stays.get(departures.start) else { return Ok(None) };
            self.legs.push(Leg { first, level: self.starts.len() - 1, departures });
            if let Some(length) = self.flood_leg(task, obstacles, scope)? {
                return Ok(Some(length));
            }
        }
    }

    /// Floods the newest leg. One to a stop adds the departures of the next, and the last gives the length.
    fn flood_leg(
        &mut self,
        task: &Task,
        obstacles: &mut impl Obstacles,
        scope: Scope,
    ) -> Result<Option<Step>, Limit> {
        let index = self.legs.len() - 1;
        let (first, mut unused) = (self.legs[index].first, self.legs[index].departures.clone());
        let stop = task.stops.get(index);
        let target = stop.or(task.goal.as_ref());
        let (dwell, tail) = stop.map(|stop| (stop.dwell, stop.tail)).unwrap_or_default();
        if scope.latest < tail {
            return Ok(None);
        }
        let (last, due) = (scope.latest - tail, (task.shortest - tail).saturating_sub(dwell));
        let settles = obstacles.settles().max(task.settles()).max(scope.earliest);
        // A distance table leaves out what is always closed.
        let heeds_closures =
            if target.is_some() { !task.closures.are_walls() } else { !task.closures.is_empty() };
        let (mut before, mut last_new) = (self.words.len()..self.words.len(), settles);
        self.dwelling.clear();
        self.seen.clear();

        for step in first.through(last) {
            obstacles.poll(self.size())?;
            let start = self.words.len();
            if step > first {
                obstacles.advance(&mut self.flood, &mut self.words, before.start, step);
                let radius = (last - step)
                    .saturating_sub(dwell)
                    .min(due.saturating_sub(step).saturating_add(scope.leash));
                match target {
                    Some(target) => target.distances.keep_within(&mut self.words[start..], radius),
                    None => self.flood.drop_walls(&mut self.words[start..]),
                }
                if heeds_closures {
                    self.drop_closed(task, obstacles, before.clone(), step);
                }
                compact(&mut self.words, start);
                if let Some(stop) = stop {
                    let dwelt = if index == 0 && step == first + 1 { task.dwelt } else { 0 };
                    self.dwell(task, stop, start, step, dwelt);
                }
            }
            let departed = unused.start;
            while let Some(stay) = self.stays[unused.clone()].first().filter(|stay| stay.done == step) {
                insert(&mut self.words, start, Word::of(stay.state));
                unused.start += 1;
            }
            self.starts.push(self.words.len());

            // A path that parks must pay for its last step: it moves then, or ends a stop or its prefix.
            let is_paid = |goal| {
                self.stays[departed..unused.start].iter().any(|stay| task.space.vertex(stay.state) == goal)
                    || self.enters(task, obstacles, [before.clone(), start..self.words.len()], goal, step)
            };
            if stop.is_none()
                && step >= scope.earliest
                && task.parks_at().is_none_or(is_paid)
                && self.end(task, obstacles, start, step)
            {
                return Ok(Some(step));
            }
            if step > settles {
                // With nothing left to wait for, to set out later is only to arrive later.
                if self.stays[self.legs[index].departures.end..].last().is_some_and(|stay| stay.done == step)
                {
                    break;
                }
                // With no horizon, the flood ends once it finds no new state.
                if scope.latest < Step::MAX - 1 || self.seen.absorb(&self.words[start..]) {
                    last_new = step;
                }
            }
            let is_stuck = step > last_new && (self.dwelling.is_empty() || step > last_new + dwell);
            if unused.is_empty() && (start == self.words.len() || is_stuck) {
                break;
            }
            before = start..self.words.len();
        }
        Ok(None)
    }

    /// Begins a stay in each state of the newest level that is at the stop, and ends those that are done.
    /// The first `dwelt` steps of one have been made by committed moves.
    fn dwell(&mut self, task: &Task, stop: &Waypoint, start: usize, step: Step, dwelt: u16) {
        let waits = stop.dwell - u32::from(dwelt);
        let begun = self.dwelling.len();
        self.dwelling.extend(task.space.at(stop.vertex, &self.words[start..]).filter_map(|entered| {
            Some(Stay {
                arrived: step,
                entered,
                done: step + waits,
                state: task.space.waited(entered, waits)?,
            })
        }));
        if self.dwelling.len() == begun {
            self.dwelling.clear();
        }
        while let Some(stay) = self.dwelling.pop_front_if(|stay| stay.done == step) {
            self.stays.push(stay);
        }
    }

    /// Takes out of the level after `before` what is closed, or is reached only by closed moves.
    fn drop_closed(&mut self, task: &Task, obstacles: &impl Obstacles, before: Range<usize>, step: Step) {
        for index in before.end..self.words.len() {
            let mut word = self.words[index];
            self.surcharge += task.closures.load(word) / 8;
            word.bits &= !task.closures.closed(word, [step; 2]);
            for closed in task.closures.moves_into(word, step) {
                self.surcharge += 1;
                if self.sources(task, obstacles, before.clone(), closed.to.into(), step).next().is_none() {
                    word.bits &= !Word::of(closed.to).bits;
                }
            }
            self.words[index] = word;
        }
    }

    /// Whether an open move leads from one level to a vertex in the next.
    fn enters(
        &self,
        task: &Task,
        obstacles: &impl Obstacles,
        [before, level]: [Range<usize>; 2],
        to: VertexId,
        step: Step,
    ) -> bool {
        let sources = |state| self.sources(task, obstacles, before.clone(), state, step);
        task.space.at(to, &self.words[level]).flat_map(sources).any(|from| task.space.vertex(from) != to)
    }

    /// The states of the level `before` from which an open action leads to `state`.
    pub(super) fn sources(
        &self,
        task: &Task,
        obstacles: &impl Obstacles,
        before: Range<usize>,
        state: StateId,
        step: Step,
    ) -> impl Iterator<Item = StateId> {
        let (before, to) = (&self.words[before], task.space.vertex(state));
        task.space.sources(state).filter(move |&source| {
            let from = task.space.vertex(source);
            before.holds(source)
                && obstacles.allows(Action { from, to }, step)
                && task.closures.allows(from, to, step)
        })
    }

    /// If the task can end in the last level, keeps of that only where it can.
    fn end(&mut self, task: &Task, obstacles: &impl Obstacles, start: usize, step: Step) -> bool {
        let goal = task.goal.as_ref().map(|goal| Word::of(goal.vertex));
        let ends = |word: &Word| {
            let bits = word.bits
                & goal.map_or(u64::MAX, |goal| if goal.block == word.block { goal.bits } else { 0 });
            match bits == 0 || task.leaves() {
                true => bits,
                false => {
                    bits & !obstacles.taken_from(word.block, step)
                        & !task.closures.closed(*word, [step, Step::MAX])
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
    pub(super) fn span(&self, leg: &Leg, step: Step) -> Range<usize> {
        let level = leg.level + (step - leg.first).index();
        self.starts[level]..self.starts[level + 1]
    }
}

/// Adds to the set that is `words[start..]`.
fn insert(words: &mut Vec<Word>, start: usize, word: Word) {
    match words[start..].iter_mut().find(|own| own.block == word.block) {
        Some(own) => own.bits |= word.bits,
        None => words.push(word),
    }
}
