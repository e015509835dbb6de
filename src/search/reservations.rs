//! The places and moves that a collision-free set of paths takes, as bitmaps by block and step.
//!
//! This does the work of safe intervals for 64 vertices at a time.

use rustc_hash::FxHashSet;

use super::constraint::Move;
use super::flood::block_count;
use super::{Flood, Word};
use crate::model::{Graph, Map, Rules, Step, Tile, VertexId, path_cost};

pub struct ReservationTable<'m> {
    graph: &'m Graph,
    rules: Rules,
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

impl<'m> ReservationTable<'m> {
    pub fn new(map: &'m Map, rules: Rules, horizon: Step) -> Self {
        let slots = Self::slots(map, horizon);
        let swaps = match map.grid() {
            Some(grid) => Swaps::Grid(grid.tiles(), vec![[0; 4]; slots]),
            None => Swaps::Roadmap(FxHashSet::default()),
        };
        Self { graph: map.graph(), rules, horizon, taken: vec![0; slots], swaps }
    }

    /// What `new` would take, at the most.
    pub fn bytes(map: &Map, horizon: Step) -> usize {
        Self::slots(map, horizon) * size_of::<[u64; 5]>()
    }

    pub fn horizon(&self) -> Step {
        self.horizon
    }

    /// Reserves a path that is clear of the others, or releases one that is reserved. One that `parks` keeps its
    /// last vertex.
    pub fn toggle(&mut self, path: &[VertexId], parks: bool) {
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
        let parked =
            self.slot(goal.block, cost)..=self.slot(goal.block, if parks { self.horizon } else { cost });
        self.taken[parked].iter_mut().for_each(|taken| *taken ^= goal.bits);
    }

    /// The first step from which an agent can stay at `vertex`.
    pub fn free_from(&self, vertex: VertexId) -> Step {
        let Word { block, bits } = Word::of(vertex);
        let steps = &self.taken[self.slot(block, 0)..=self.slot(block, self.horizon)];
        steps.iter().rposition(|taken| taken & bits != 0).map_or(0, |last| last as Step + 1 + self.gap())
    }

    /// The vertices of a block at which an agent cannot stay from `step` on.
    pub fn taken_from(&self, block: u32, step: Step) -> u64 {
        let steps = self.slot(block, step.saturating_sub(self.gap()))..=self.slot(block, self.horizon);
        self.taken[steps].iter().fold(0, |all, taken| all | taken)
    }

    /// Whether a path within the horizon breaks no rule together with the reserved ones.
    pub fn is_clear(&self, path: &[VertexId], parks: bool) -> bool {
        let (cost, end) = (path_cost(path), path[path.len() - 1]);
        (0..).zip(path).all(|(step, &at)| self.blocked(at.0 / 64, step) & Word::of(at).bits == 0)
            && (1..).zip(path.array_windows()).all(|(step, &[from, to])| !self.is_swap(from, to, step))
            && (!parks || self.free_from(end) <= cost)
            && !self.closes_ring(path)
    }

    /// Whether a path that collides with none would complete a ring that the rules forbid.
    pub fn closes_ring(&self, path: &[VertexId]) -> bool {
        let onward = |at: VertexId, step| {
            self.graph.successors(at).iter().copied().find(|&to| self.is_reserved_move(at, to, step))
        };
        let mut moves = (1..).zip(path.array_windows()).filter(|(_, [from, to])| from != to);
        // No reserved move ends where the path's does, so the chain from there cannot loop by itself.
        self.rules.forbid_rings
            && moves.any(|(step, &[from, to])| {
                std::iter::successors(Some(to), |&at| onward(at, step)).any(|at| at == from)
            })
    }

    fn is_reserved_move(&self, from: VertexId, to: VertexId, step: Step) -> bool {
        self.is_swap(to, from, step)
    }

    /// The empty steps that must lie between two agents' visits to a vertex.
    fn gap(&self) -> Step {
        self.rules.forbid_following.into()
    }

    /// The vertices of a block at which an agent cannot be at `step`.
    fn blocked(&self, block: u32, step: Step) -> u64 {
        let taken = |step| self.taken[self.slot(block, step)];
        match self.rules.forbid_following {
            true => taken(step.saturating_sub(1)) | taken(step) | taken(self.horizon.min(step + 1)),
            false => taken(step),
        }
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
        let mut keep_clear = |step| {
            words[reached..].iter_mut().for_each(|word| word.bits &= !self.taken[self.slot(word.block, step)])
        };
        keep_clear(step);
        if self.rules.forbid_following {
            keep_clear(step - 1);
            keep_clear(self.horizon.min(step + 1));
        }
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
