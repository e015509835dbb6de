//! The places and moves that a collision-free set of paths takes, as bitmaps by block and step.
//!
//! This does the work of safe intervals for 64 vertices at a time.

use rustc_hash::FxHashSet;

use super::constraint::Move;
use super::flood::block_count;
use super::{Flood, Word};
use crate::model::{Map, Step, Tile, VertexId, path_cost};

pub struct Reservations<'m> {
    /// No path may be longer. From this step on, nothing changes.
    horizon: Step,
    taken: Vec<u64>,
    swaps: Swaps<'m>,
}

/// The moves that would swap with a reserved one.
enum Swaps<'m> {
    /// The cells that may not be left to the left, right, top and bottom, laid out like `taken`.
    Grid(&'m [Tile], Vec<[u64; 4]>),
    Roadmap(FxHashSet<Move>),
}

impl<'m> Reservations<'m> {
    pub fn new(map: &'m Map, horizon: Step) -> Self {
        let slots = Self::slots(map, horizon);
        let swaps = match map.grid() {
            Some(grid) => Swaps::Grid(grid.tiles(), vec![[0; 4]; slots]),
            None => Swaps::Roadmap(FxHashSet::default()),
        };
        Self { horizon, taken: vec![0; slots], swaps }
    }

    /// What `new` would take, at the most.
    pub fn bytes(map: &Map, horizon: Step) -> usize {
        Self::slots(map, horizon) * size_of::<[u64; 5]>()
    }

    pub fn horizon(&self) -> Step {
        self.horizon
    }

    /// Reserves a path that is clear of the others, or releases one that is reserved.
    pub fn toggle(&mut self, path: &[VertexId]) {
        let (cost, goal) = (path_cost(path), Word::of(path[path.len() - 1]));
        for (step, &[from, to]) in (1..).zip(path.array_windows()) {
            let (left, entered) = (self.slot(from.0 / 64, step - 1), self.slot(to.0 / 64, step));
            self.taken[left] ^= Word::of(from).bits;
            match &mut self.swaps {
                _ if from == to => {}
                Swaps::Grid(tiles, barred) => barred[entered][heading(tiles, to, from)] ^= Word::of(to).bits,
                Swaps::Roadmap(barred) => {
                    let back = Move { step, from: to, to: from };
                    _ = barred.remove(&back) || barred.insert(back);
                }
            }
        }
        let parked = self.slot(goal.block, cost)..=self.slot(goal.block, self.horizon);
        self.taken[parked].iter_mut().for_each(|taken| *taken ^= goal.bits);
    }

    /// The first step from which nobody is at `vertex` any more.
    pub fn free_from(&self, vertex: VertexId) -> Step {
        let Word { block, bits } = Word::of(vertex);
        let steps = &self.taken[self.slot(block, 0)..=self.slot(block, self.horizon)];
        steps.iter().rposition(|taken| taken & bits != 0).map_or(0, |last| last as Step + 1)
    }

    pub fn is_swap(&self, from: VertexId, to: VertexId, step: Step) -> bool {
        match &self.swaps {
            _ if from == to => false,
            Swaps::Grid(tiles, barred) => {
                barred[self.slot(from.0 / 64, step)][heading(tiles, from, to)] & Word::of(from).bits != 0
            }
            Swaps::Roadmap(barred) => {
                let was_taken = self.taken[self.slot(to.0 / 64, step - 1)] & Word::of(to).bits != 0;
                was_taken && barred.contains(&Move { step, from, to })
            }
        }
    }

    /// Appends where an agent that was at one of `words[from..]` can be at `step`. On a grid that includes walls.
    pub(super) fn advance(&self, flood: &mut Flood<'_>, words: &mut Vec<Word>, from: usize, step: Step) {
        match &self.swaps {
            Swaps::Grid(_, barred) => {
                flood.spread_on_grid(&words[from..], |block| barred[self.slot(block, step)])
            }
            Swaps::Roadmap(_) => flood.spread_along(&words[from..], |from, to| !self.is_swap(from, to, step)),
        }
        let reached = words.len();
        flood.drain_into(words);
        words[reached..].iter_mut().for_each(|word| word.bits &= !self.taken[self.slot(word.block, step)]);
    }

    fn slot(&self, block: u32, step: Step) -> usize {
        block as usize * (self.horizon as usize + 1) + step as usize
    }

    fn slots(map: &Map, horizon: Step) -> usize {
        block_count(map.graph()) * (horizon as usize + 1)
    }
}

/// Whether a move between neighbouring cells goes left, right, up or down.
fn heading(tiles: &[Tile], from: VertexId, to: VertexId) -> usize {
    if from.0 / 64 == to.0 / 64 {
        2 * usize::from(from.0.abs_diff(to.0) == 8) + usize::from(to > from)
    } else {
        let beside = tiles[from.index() / 64].neighbours;
        beside.iter().position(|&tile| tile == to.0 / 64).expect("the cells are neighbours")
    }
}
