//! Builds MDDs by flooding through time, or by pruning the MDD of fewer constraints. There is no A*.

mod by_legs;
mod prune;

use super::constraint::{Ban, Move, Timetable, moves_at};
use super::flood::{WORDS_BETWEEN_POLLS, compact};
use super::legs::Legs;
use super::{Constraint, Direction, Distances, Flood, Mdd, Task, TaskTraits, VertexSet, Word};
use crate::budget::{Arena, Limit};
use crate::model::{Cost, Graph, Map, Step, VertexId};

/// How far past its lower bound a sweep looks for the goal. A tight horizon keeps the flood narrow.
const SLACKS: [Cost; 6] = [0, 2, 8, 32, 128, Cost::MAX];

pub(super) struct MddBuilder<'m> {
    map: &'m Map,
    graph: &'m Graph,
    /// For tasks that are not plain, once there is one.
    legs: Option<Legs<'m>>,
    flood: Flood<'m>,
    timetable: Timetable,
    in_force: Vec<Ban>,
    starts: Vec<u32>,
    words: Vec<Word>,
    /// The levels that lost vertices, whose neighbours have yet to follow.
    shrunk: Vec<bool>,
    counted_words: usize,
    counted_legs: usize,
}

/// Asks for the earliest move onto `target` that ends from `earliest` to `latest`.
pub(super) struct Arrival<'d> {
    pub start: VertexId,
    pub target: VertexId,
    pub distances: &'d Distances,
    pub earliest: Step,
    pub latest: Step,
    /// A vertex from which the target may not be entered. Only a first visit to the target then counts.
    pub not_from: Option<VertexId>,
}

impl<'m> MddBuilder<'m> {
    pub fn new(map: &'m Map) -> Self {
        Self {
            map,
            graph: map.graph(),
            legs: None,
            flood: Flood::new(map),
            timetable: Timetable::default(),
            in_force: Vec::new(),
            starts: Vec::new(),
            words: Vec::new(),
            shrunk: Vec::new(),
            counted_words: 0,
            counted_legs: 0,
        }
    }

    /// The MDD of the cheapest cost from `floor` to `ceiling`. The goal must be open from `floor` on.
    pub fn build<'a>(
        &mut self,
        task: &Task,
        constraints: impl Iterator<Item = Constraint<'a>>,
        [floor, ceiling]: [Cost; 2],
        arena: &Arena<'a>,
    ) -> Result<Option<&'a Mdd<'a>>, Limit> {
        self.timetable.fill(constraints);
        let Some(goal) = task.plain() else { return self.build_by_legs(task, [floor, ceiling], arena) };
        for slack in SLACKS {
            let latest = floor.saturating_add(slack).min(ceiling);
            let arrival = Arrival {
                start: task.prefix[0],
                target: goal.vertex,
                distances: &goal.distances,
                earliest: floor,
                not_from: None,
                latest,
            };
            if let Some(cost) = self.sweep(&arrival, arena)? {
                if cost > 0 {
                    // A path that is at its goal a step early costs less than this.
                    self.level_mut(cost - 1).remove(Word::of(goal.vertex));
                }
                for step in (0..cost).rev() {
                    self.follow(step, Direction::Backward);
                }
                return Ok(Some(self.finish(task.manner, None, arena)));
            }
            if latest == ceiling {
                break;
            }
        }
        Ok(None)
    }

    /// The step of an arrival under the constraints, whatever becomes of the agent afterwards.
    pub fn arrive<'a>(
        &mut self,
        arrival: &Arrival<'_>,
        constraints: impl Iterator<Item = Constraint<'a>>,
        arena: &Arena<'a>,
    ) -> Result<Option<Step>, Limit> {
        self.timetable.fill(constraints);
        self.sweep(arrival, arena)
    }

    /// Floods forward from the start, level by level, and ends with a level that is the target alone.
    fn sweep(&mut self, arrival: &Arrival<'_>, arena: &Arena<'_>) -> Result<Option<Step>, Limit> {
        let settles = self.timetable.settles().max(arrival.earliest);
        self.words.clear();
        self.starts.clear();
        self.starts.push(0);
        self.in_force.clear();
        let (mut next_ban, mut next_poll) = (0, WORDS_BETWEEN_POLLS);
        for step in 0..=arrival.latest {
            if self.words.len() >= next_poll {
                next_poll = self.words.len() + WORDS_BETWEEN_POLLS;
                self.poll(arena)?;
            }
            let start = self.words.len();
            let before = self.starts[(step as usize).saturating_sub(1)] as usize..start;
            let banned = moves_at(&self.timetable.moves, step);
            match step {
                0 => self.flood.spread(&[Word::of(arrival.start)], Direction::Forward, &[]),
                _ => self.flood.spread(&self.words[before.clone()], Direction::Forward, banned),
            }
            while let Some(&ban) = self.timetable.bans.get(next_ban).filter(|ban| ban.first <= step) {
                self.in_force.push(ban);
                next_ban += 1;
            }
            self.in_force.retain(|ban| ban.last >= step);
            self.in_force.iter().for_each(|ban| self.flood.remove(ban.word));
            if step == 0 {
                self.words.push(Word::of(arrival.start));
                self.flood.restrict(&mut self.words);
            } else {
                self.flood.drain_into(&mut self.words);
            }
            arrival.distances.keep_within(&mut self.words[start..], arrival.latest - step);
            compact(&mut self.words, start);

            let (before, level) = (&self.words[before], &self.words[start..]);
            let to = arrival.target;
            let enters = |&from: &VertexId| {
                Some(from) != arrival.not_from
                    && before.holds(from)
                    && !banned.contains(&Move { step, from, to })
            };
            if step >= arrival.earliest
                && level.holds(to)
                && (step == 0 || self.graph.predecessors(to).iter().any(enters))
            {
                self.words.truncate(start);
                self.words.push(Word::of(to));
                self.starts.push(start as u32 + 1);
                return Ok(Some(step));
            }
            // With no horizon and no constraint still to come, a flood only grows. One that does not never will.
            let unbounded = arrival.latest >= Cost::MAX - 1;
            if level.is_empty() || (unbounded && step > settles && level.population() == before.population())
            {
                break;
            }
            if arrival.not_from.is_some() {
                self.words[start..].remove(Word::of(to));
            }
            self.starts.push(self.words.len() as u32);
        }
        Ok(None)
    }

    /// Keeps of a level what follows from the one before it, or leads to the one after. Says if it shrank.
    fn follow(&mut self, step: Step, direction: Direction) -> bool {
        let source = if direction == Direction::Forward { step - 1 } else { step + 1 };
        let span = self.starts[source as usize] as usize..self.starts[source as usize + 1] as usize;
        self.flood.spread(&self.words[span], direction, moves_at(&self.timetable.moves, step.max(source)));
        let span = self.starts[step as usize] as usize..self.starts[step as usize + 1] as usize;
        self.flood.restrict(&mut self.words[span])
    }

    fn level_mut(&mut self, step: Step) -> &mut [Word] {
        &mut self.words[self.starts[step as usize] as usize..self.starts[step as usize + 1] as usize]
    }

    /// Moves the levels into the arena, without their empty words.
    fn finish<'a>(
        &mut self,
        manner: TaskTraits,
        walkable: Option<&'a Mdd<'a>>,
        arena: &Arena<'a>,
    ) -> &'a Mdd<'a> {
        let (mut read, mut written) = (0, 0);
        for end in &mut self.starts[1..] {
            for index in std::mem::replace(&mut read, *end as usize)..read {
                let word = self.words[index];
                self.words[written] = word;
                written += usize::from(word.bits != 0);
            }
            *end = written as u32;
        }
        let cost = self.starts.len() as Cost - 2;
        self.timetable.moves.retain(|banned| banned.step <= cost);
        arena.keep(Mdd {
            starts: arena.copy(&self.starts),
            words: arena.copy(&self.words[..written]),
            banned: arena.copy(&self.timetable.moves),
            manner,
            walkable,
        })
    }

    fn poll(&mut self, arena: &Arena<'_>) -> Result<(), Limit> {
        let capacity = self.words.capacity();
        arena.count((capacity - std::mem::replace(&mut self.counted_words, capacity)) * size_of::<Word>());
        // Levels are indexed by `u32`.
        if capacity > (u32::MAX / 4) as usize { Err(Limit::Memory) } else { arena.poll() }
    }
}
