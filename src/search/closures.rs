//! What is closed to every agent, laid out for a flood.

use super::Word;
use super::constraint::{Ban, Move};
use super::flood::block_count;
use crate::model::{Closure, Graph, Step, VertexId};

#[derive(Default)]
pub struct Closures {
    /// By block. Empty if nothing is closed.
    bans: Vec<Vec<Ban>>,
    /// By the block in which the move ends.
    moves: Vec<Vec<Closure>>,
    settles: Step,
    closes_moves: bool,
}

impl Closures {
    pub fn new(graph: &Graph, closures: &[Closure]) -> Self {
        let blocks = if closures.is_empty() { 0 } else { block_count(graph) };
        let mut all =
            Self { bans: vec![Vec::new(); blocks], moves: vec![Vec::new(); blocks], ..Self::default() };
        let mut by_span = closures.to_vec();
        by_span.sort_unstable_by_key(|closure| (closure.first, closure.last));
        for closure @ Closure { first, last, .. } in by_span {
            all.settles = all.settles.max(if last == Step::MAX { first } else { last + 1 });
            let word = Word::of(closure.toward.unwrap_or(closure.vertex));
            let bans = &mut all.bans[word.block as usize];
            match bans.last_mut() {
                _ if closure.toward.is_some() => {
                    all.moves[word.block as usize].push(closure);
                    all.closes_moves = true;
                }
                Some(ban) if (ban.first, ban.last) == (first, last) => ban.word.bits |= word.bits,
                _ => bans.push(Ban { first, last, word }),
            }
        }
        all
    }

    pub fn is_empty(&self) -> bool {
        self.bans.is_empty()
    }

    /// Whether all that is closed is vertices, at every step. A distance table leaves those out.
    pub fn are_walls(&self) -> bool {
        self.settles == 0 && !self.closes_moves
    }

    /// From this step on, nothing opens or closes.
    pub fn settles(&self) -> Step {
        self.settles
    }

    /// The vertices of a block that are closed at any step from `first` to `last`.
    pub fn closed(&self, block: u32, [first, last]: [Step; 2]) -> u64 {
        let during = self.bans_on(block).iter().filter(|ban| ban.first <= last && first <= ban.last);
        during.fold(0, |bits, ban| bits | ban.word.bits)
    }

    /// The step from which `vertex` stays open. `Step::MAX` if there is none.
    pub fn reopens(&self, vertex: VertexId) -> Step {
        let word = Word::of(vertex);
        let bans = self.bans_on(word.block).iter().filter(|ban| ban.word.bits & word.bits != 0);
        bans.map(|ban| ban.last.saturating_add(1)).max().unwrap_or(0)
    }

    /// Whether a move or a wait that ends at `step` is open, and so is the vertex where it ends.
    #[inline]
    pub fn allows(&self, from: VertexId, to: VertexId, step: Step) -> bool {
        let word = Word::of(to);
        self.is_empty()
            || (self.closed(word.block, [step; 2]) & word.bits == 0
                && self.moves_into(word, step).all(|closed| closed.from != from))
    }

    /// The moves to the vertices of `word` that are closed at `step`.
    pub fn moves_into(&self, word: Word, step: Step) -> impl Iterator<Item = Move> {
        self.moves.get(word.block as usize).into_iter().flatten().filter_map(move |closure| {
            let to = closure.toward.filter(|&to| Word::of(to).bits & word.bits != 0)?;
            (closure.first..=closure.last).contains(&step).then_some(Move { step, from: closure.vertex, to })
        })
    }

    fn bans_on(&self, block: u32) -> &[Ban] {
        self.bans.get(block as usize).map_or(&[], Vec::as_slice)
    }
}
