//! The actions that would conflict with some reserved paths, as bitmaps by block and step.
//!
//! This does the work of safe intervals for 64 vertices at a time.

use rustc_hash::FxHashMap;

use super::multiset::Multiset;
use crate::model::{Action, ActionSet, ConflictRule, GONE, Map, Step, Tile, VertexId, actions, last_step};
use crate::search::flood::{Flood, Word, block_count};

pub struct ReservationTable<'m> {
    map: &'m Map,
    rule: &'m ConflictRule,
    /// No path may be longer. From this step on, nothing changes.
    horizon: Step,
    /// Where an agent may not be.
    blocked: Multiset,
    /// The vertices that may not be left in some way. A grid has four words a slot: left, right, up and down.
    barred: Multiset,
    /// On a roadmap, how often each move is barred.
    moves: FxHashMap<(Step, Action), u32>,
}

impl<'m> ReservationTable<'m> {
    pub fn new(map: &'m Map, rule: &'m ConflictRule, horizon: Step) -> Self {
        let slots = slots(map, horizon);
        let barred = Multiset::new(slots * if map.grid().is_some() { 4 } else { 1 });
        Self { map, rule, horizon, blocked: Multiset::new(slots), barred, moves: FxHashMap::default() }
    }

    /// About what a table takes.
    pub fn bytes(map: &Map, horizon: Step) -> usize {
        slots(map, horizon) * size_of::<[u64; 5]>()
    }

    pub fn horizon(&self) -> Step {
        self.horizon
    }

    /// Reserves a path, or releases one that is reserved. One that `parks` keeps its last vertex.
    pub fn change(&mut self, path: &[VertexId], parks: bool, reserve: bool) {
        for (step, action) in actions(path) {
            self.mark(action, [step; 2], reserve);
        }
        let (after, from) = (last_step(path) + 1, path[path.len() - 1]);
        if after <= self.horizon {
            let (to, last) = if parks { (from, self.horizon) } else { (GONE, after) };
            self.mark(Action { from, to }, [after, last], reserve);
        }
    }

    /// Marks the rivals of an action that is made at each of some steps.
    #[inline(always)]
    fn mark(&mut self, action: Action, [first, last]: [Step; 2], reserve: bool) {
        self.rule.rivals(
            action,
            #[inline(always)]
            |rivals| match rivals {
                ActionSet::To(vertex) => self.block(vertex, [first, last], reserve),
                ActionSet::From(_) if first == 0 => {}
                ActionSet::From(vertex) => self.block(vertex, [first - 1, last - 1], reserve),
                ActionSet::Only(rival) => first.through(last).for_each(|step| self.bar(rival, step, reserve)),
            },
        );
    }

    #[inline(always)]
    fn block(&mut self, vertex: VertexId, [first, last]: [Step; 2], reserve: bool) {
        let Word { block, bits } = Word::of(vertex);
        self.blocked.change(self.slot(block, first)..=self.slot(block, last), bits, reserve);
    }

    #[inline(always)]
    fn bar(&mut self, action: Action, step: Step, reserve: bool) {
        let slot = self.barred_slot(action, step);
        self.barred.change(slot..=slot, Word::of(action.from).bits, reserve);
        if self.map.grid().is_none() {
            let count = self.moves.entry((step, action)).or_default();
            *count = if reserve { *count + 1 } else { *count - 1 };
            if *count == 0 {
                self.moves.remove(&(step, action));
            }
        }
    }

    /// The first step from which an agent can stay at `vertex`.
    pub fn free_from(&self, vertex: VertexId) -> Step {
        let Word { block, bits } = Word::of(vertex);
        let last = self.blocked_from(block, Step(0)).iter().rposition(|blocked| blocked & bits != 0);
        Step(last.map_or(0, |last| last as u32 + 1))
    }

    /// For each step from `step` on, the vertices of a block at which an agent may not be.
    pub fn blocked_from(&self, block: u32, step: Step) -> &[u64] {
        &self.blocked.words[self.slot(block, step)..=self.slot(block, self.horizon)]
    }

    /// Whether a path within the horizon has no conflict with the reserved ones.
    pub fn is_clear(&self, path: &[VertexId], parks: bool) -> bool {
        let is_blocked = |Word { block, bits }, step| self.blocked.words[self.slot(block, step)] & bits != 0;
        actions(path).all(|(step, action)| !is_blocked(Word::of(action.to), step) && !self.bars(action, step))
            && (!parks || self.free_from(path[path.len() - 1]) <= last_step(path))
            && !self.closes_cycle(path)
    }

    /// Whether a path that is otherwise clear would complete a cycle conflict.
    pub fn closes_cycle(&self, path: &[VertexId]) -> bool {
        // A reserved move is known by the swap that it bars.
        let onward = |to: VertexId, step| {
            self.map.graph().successors(to).iter().copied().find(|&from| self.bars(Action { from, to }, step))
        };
        self.rule.forbids_cycles()
            && actions(path)
                .any(|(step, action)| self.rule.closes_cycle(action, usize::MAX, |at| onward(at, step)))
    }

    /// Whether a move conflicts with a reserved one even if its ends are free.
    #[inline]
    pub fn bars(&self, action: Action, step: Step) -> bool {
        !action.is_wait()
            && self.barred.words[self.barred_slot(action, step)] & Word::of(action.from).bits != 0
            && (self.map.grid().is_some() || self.moves.contains_key(&(step, action)))
    }

    /// Appends where an agent that was at one of `words[from..]` can be at `step`. On a grid that includes walls.
    #[inline]
    pub fn advance(&self, flood: &mut Flood<'_>, words: &mut Vec<Word>, from: usize, step: Step) {
        if self.map.grid().is_some() {
            let (barred, _) = self.barred.words.as_chunks();
            flood.spread_on_grid(&words[from..], |block| barred[self.slot(block, step)]);
        } else {
            flood.spread_along(&words[from..], |from, to| !self.bars(Action { from, to }, step));
        }
        let reached = words.len();
        flood.drain_into(words);
        words[reached..]
            .iter_mut()
            .for_each(|word| word.bits &= !self.blocked.words[self.slot(word.block, step)]);
    }

    fn slot(&self, block: u32, step: Step) -> usize {
        block as usize * (self.horizon.index() + 1) + step.index()
    }

    #[inline]
    fn barred_slot(&self, action: Action, step: Step) -> usize {
        let slot = self.slot(action.from.0 / 64, step);
        self.map.grid().map_or(slot, |grid| 4 * slot + direction(grid.tiles(), action))
    }
}

fn slots(map: &Map, horizon: Step) -> usize {
    block_count(map.graph()) * (horizon.index() + 1)
}

/// Whether a move between neighbouring cells goes left, right, up or down.
fn direction(tiles: &[Tile], Action { from, to }: Action) -> usize {
    if from.0 / 64 == to.0 / 64 {
        2 * usize::from(from.0.abs_diff(to.0) == 8) + usize::from(to > from)
    } else {
        let beside = tiles[from.index() / 64].neighbours;
        beside.iter().position(|&tile| tile == to.0 / 64).expect("the cells are neighbours")
    }
}
