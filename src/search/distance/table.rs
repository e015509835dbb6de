//! One table of distances to a goal.

use super::barriers::Barriers;
use super::row::{DistanceRow, Kernel};
use crate::budget::{Budget, Limit};
use crate::model::{Map, StateId, Step, VertexId};
use crate::search::flood::{Direction, Flood, StateSpace, WORDS_BETWEEN_POLLS, Word, block_count};

/// Stands for "no way to the goal", and for walls.
const UNREACHABLE: u16 = u16::MAX;

/// Longer distances are stored as this, so they remain lower bounds.
const FAR: u16 = UNREACHABLE - 1;

pub struct Distances {
    rows: Box<[DistanceRow]>,
    kernel: Kernel,
}

impl Distances {
    /// A breadth-first search back from the vertices of `goal`, a word of states at a time.
    pub fn to(
        goal: &[VertexId],
        space: &StateSpace,
        barriers: &Barriers,
        budget: &Budget,
    ) -> Result<Self, Limit> {
        Self::with_kernel(Kernel::best(), goal, space, barriers, budget)
    }

    pub fn with_kernel(
        kernel: Kernel,
        goal: &[VertexId],
        space: &StateSpace,
        barriers: &Barriers,
        budget: &Budget,
    ) -> Result<Self, Limit> {
        let mut rows = vec![DistanceRow([UNREACHABLE; 64]); space.blocks()].into_boxed_slice();
        let mut unseen: Vec<u64> = match space.map.grid().filter(|_| space.is_plain()) {
            Some(grid) => grid.tiles().iter().map(|tile| tile.free).chain([0]).collect(),
            None => vec![u64::MAX; space.blocks()],
        };
        let closed = barriers.vertices.iter().flat_map(|&vertex| space.all_at(vertex));
        closed.for_each(|word| unseen[word.block as usize] &= !word.bits);
        let (mut flood, mut front) = (Flood::new(&space.map), Vec::new());
        flood.fit(space.blocks());
        goal.iter().flat_map(|&vertex| space.all_at(vertex)).for_each(|word| flood.insert(word));
        flood.drain_unseen(&mut unseen, &mut front);
        let (mut unpolled, mut banned) = (0, Vec::new());
        for distance in Step(0).onward() {
            unpolled += front.len() + barriers.moves.len() / 16;
            if unpolled >= WORDS_BETWEEN_POLLS {
                unpolled = 0;
                budget.poll()?;
            }
            if front.is_empty() {
                break;
            }
            kernel.fill(&mut rows, &front, clamp(distance));
            if space.is_plain() {
                let is_at_front = |to: VertexId| rows[to.index() / 64].0[to.index() % 64] == clamp(distance);
                banned.clear();
                banned.extend(barriers.moves.iter().filter(|closed| is_at_front(closed.to)));
                flood.spread(&front, Direction::Backward, &banned);
            } else {
                let is_hindered = |_| if barriers.moves.is_empty() { 0 } else { u64::MAX };
                space.spread(&mut flood, &front, Direction::Backward, is_hindered, |action| {
                    barriers.allow(action)
                });
            }
            flood.drain_unseen(&mut unseen, &mut front);
        }
        Ok(Self { rows, kernel })
    }

    /// The steps from a vertex or state to the goal, if there is a way. Exact up to 65,534, and a lower bound beyond.
    pub fn from(&self, state: impl Into<StateId>) -> Option<Step> {
        let index = state.into().index();
        let distance = self.rows[index / 64].0[index % 64];
        (distance != UNREACHABLE).then_some(Step(distance.into()))
    }

    /// Keeps the vertices of `set` from which the goal is at most `steps` away.
    pub fn keep_within(&self, set: &mut [Word], steps: Step) {
        self.kernel.keep_within(&self.rows, set, clamp(steps));
    }

    /// The least size of a table on `map`.
    pub fn bytes_on(map: &Map) -> usize {
        block_count(map.graph()) * size_of::<DistanceRow>()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.rows)
    }
}

fn clamp(steps: Step) -> u16 {
    steps.0.min(FAR.into()) as u16
}
