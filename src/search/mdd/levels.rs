//! An MDD, as one set of vertices a step.
//!
//! Level `t` is the set of vertices where a cheapest path can be at step `t`. Edges are not stored: they are
//! the graph's edges and waits between neighbouring levels, less the banned moves.
//!
//! With stops, turns or a site's own rules, a walk through the levels need not be a path.
//! What holds for all walks still holds for all paths.

use crate::model::{Cost, Graph, Step, VertexId};
use crate::search::flood::{Move, StateSpace, VertexSet, Word, moves_at};
use crate::search::task::{Task, TaskTraits};

pub struct Mdd<'a> {
    /// Where each level starts in `words`, and where the last one ends.
    pub(super) starts: &'a [u32],
    /// No word is empty.
    pub(super) words: &'a [Word],
    /// By step.
    pub(super) banned: &'a [Move],
    /// The step at which each leg of the walkable part sets out, if the legs differ in their moves.
    pub(super) leg_starts: &'a [Step],
    pub task: &'a Task,
    /// The task's, at hand.
    pub traits: TaskTraits,
    /// A part, as levels of states, in which every walk is a path, unless that is true of the whole.
    pub walkable: Option<&'a Mdd<'a>>,
}

impl<'a> Mdd<'a> {
    /// The last step of its paths.
    pub fn length(&self) -> Step {
        Step(self.starts.len() as u32 - 2)
    }

    pub fn cost(&self) -> Cost {
        self.traits.cost(self.length())
    }

    /// Past the length, the level is where the paths end.
    pub fn level(&self, step: Step) -> &'a [Word] {
        &self.words[self.span(step)]
    }

    pub fn width(&self, step: Step) -> u32 {
        self.level(step).population()
    }

    /// Whether all the paths are at one vertex at `step`.
    pub fn is_narrow(&self, step: Step) -> bool {
        matches!(self.level(step), [word] if word.bits.is_power_of_two())
    }

    /// The banned moves that end at `step`.
    pub fn banned(&self, step: Step) -> &'a [Move] {
        moves_at(self.banned, step)
    }

    /// Where a path can be at `step` after being at `from`.
    pub fn successors(&self, graph: &'a Graph, from: VertexId, step: Step) -> impl Iterator<Item = VertexId> {
        let (level, banned) = (self.level(step), self.banned(step));
        let moves = graph.successors(from).iter().copied().chain([from]);
        moves.filter(move |&to| level.holds(to) && !banned.contains(&Move { step, from, to }))
    }

    /// The space of the action that ends at `step`, in the walkable part.
    #[inline]
    pub(super) fn space_at(&self, step: Step) -> &'a StateSpace {
        if self.leg_starts.is_empty() {
            return &self.task.space;
        }
        let begun = self.leg_starts.partition_point(|&start| start < step);
        begun.checked_sub(1).map_or(&self.task.space, |leg| self.task.space_on(leg))
    }

    pub(super) fn span(&self, step: Step) -> std::ops::Range<usize> {
        let step = step.min(self.length()).index();
        self.starts[step] as usize..self.starts[step + 1] as usize
    }
}
