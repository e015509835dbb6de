//! The two things that a flood can be kept from: constraints, and reserved paths.

use crate::budget::{Arena, Limit};
use crate::model::{Step, VertexId};
use crate::search::constraint::{Timetable, moves_at};
use crate::search::flood::WORDS_BETWEEN_POLLS;
use crate::search::{Direction, Flood, ReservationTable, Word};

/// What keeps an agent from a vertex or a move, closures aside.
pub trait Way {
    /// Appends where an agent that was at one of `words[from..]` can be at `step`. Walls may be included.
    fn advance(&self, flood: &mut Flood<'_>, words: &mut Vec<Word>, from: usize, step: Step);

    /// Whether a move between two open vertices may end at `step`.
    fn allows(&self, from: VertexId, to: VertexId, step: Step) -> bool;

    /// The vertices of a block that are taken at any step from `step` on.
    fn taken_from(&self, block: u32, step: Step) -> u64;

    /// From this step on, every step is like the one before.
    fn settles(&self) -> Step;

    /// Asked at every step, with the words flooded so far.
    fn poll(&mut self, words: usize) -> Result<(), Limit>;
}

pub struct Constrained<'w, 'a> {
    timetable: &'w Timetable,
    arena: &'w Arena<'a>,
    polled: usize,
    /// The most words that any flood has taken, which the arena knows of.
    counted: &'w mut usize,
}

impl<'w, 'a> Constrained<'w, 'a> {
    pub fn new(timetable: &'w Timetable, arena: &'w Arena<'a>, counted: &'w mut usize) -> Self {
        Self { timetable, arena, polled: 0, counted }
    }
}

impl Way for Constrained<'_, '_> {
    fn advance(&self, flood: &mut Flood<'_>, words: &mut Vec<Word>, from: usize, step: Step) {
        flood.spread(&words[from..], Direction::Forward, moves_at(&self.timetable.moves, step));
        let begun = self.timetable.bans.iter().take_while(|ban| ban.first <= step);
        begun.filter(|ban| step <= ban.last).for_each(|ban| flood.remove(ban.word));
        flood.drain_into(words);
    }

    fn allows(&self, from: VertexId, to: VertexId, step: Step) -> bool {
        !self.timetable.bans_move(from, to, step)
    }

    fn taken_from(&self, block: u32, step: Step) -> u64 {
        self.timetable.banned(block, [step, Step::MAX])
    }

    fn settles(&self) -> Step {
        self.timetable.settles()
    }

    fn poll(&mut self, words: usize) -> Result<(), Limit> {
        /// A flood that has to be cut down and sorted cannot heed a deadline meanwhile.
        const MOST_WORDS: usize = 4 << 20;
        if words < self.polled + WORDS_BETWEEN_POLLS {
            return Ok(());
        }
        // The list doubles as it grows, and the diagram is a copy.
        self.arena.count(words.saturating_sub(*self.counted) * 4 * size_of::<Word>());
        (self.polled, *self.counted) = (words, words.max(*self.counted));
        if words > MOST_WORDS { Err(Limit::Memory) } else { self.arena.poll() }
    }
}

pub struct Among<'w, 'm> {
    pub reserved: &'w ReservationTable<'m>,
    /// The flood gives up beyond this.
    pub most_words: usize,
}

impl Way for Among<'_, '_> {
    fn advance(&self, flood: &mut Flood<'_>, words: &mut Vec<Word>, from: usize, step: Step) {
        self.reserved.advance(flood, words, from, step);
    }

    fn allows(&self, from: VertexId, to: VertexId, step: Step) -> bool {
        !self.reserved.is_swap(from, to, step)
    }

    fn taken_from(&self, block: u32, step: Step) -> u64 {
        self.reserved.taken_from(block, step)
    }

    fn settles(&self) -> Step {
        self.reserved.horizon()
    }

    fn poll(&mut self, words: usize) -> Result<(), Limit> {
        if words > self.most_words { Err(Limit::Memory) } else { Ok(()) }
    }
}
