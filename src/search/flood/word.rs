//! Sets of vertices or states as sparse bitmaps. On a grid each word is an 8 x 8 tile.

use crate::model::{Graph, Id, VertexId};

/// Which of the vertices `64 block .. 64 block + 64` are in a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C, packed(4))]
pub struct Word {
    pub block: u32,
    pub bits: u64,
}

impl Word {
    pub fn of(member: impl Id) -> Self {
        Self { block: (member.to_index() / 64) as u32, bits: 1 << (member.to_index() % 64) }
    }

    pub fn vertices(self) -> impl Iterator<Item = VertexId> {
        let mut bits = self.bits;
        std::iter::from_fn(move || {
            let lowest = (bits != 0).then(|| VertexId(self.block * 64 + bits.trailing_zeros()));
            bits &= bits.wrapping_sub(1);
            lowest
        })
    }
}

/// A set of vertices or states: words in any order, at most one for each block.
pub trait VertexSet {
    /// The index of the word that holds `member`.
    fn locate(&self, member: impl Id) -> Option<usize>;

    fn holds(&self, member: impl Id) -> bool {
        self.locate(member).is_some()
    }

    fn population(&self) -> u32;

    fn vertices(&self) -> impl Iterator<Item = VertexId>;

    fn members<I: Id>(&self) -> impl Iterator<Item = I> {
        self.vertices().map(|member| I::from_index(member.index()))
    }

    /// Takes the vertices of `word` out. Says whether any was there.
    fn remove(&mut self, word: Word) -> bool;
}

impl VertexSet for [Word] {
    fn locate(&self, member: impl Id) -> Option<usize> {
        let wanted = Word::of(member);
        self.iter().position(|word| word.block == wanted.block).filter(|&at| self[at].bits & wanted.bits != 0)
    }

    fn population(&self) -> u32 {
        self.iter().map(|word| word.bits.count_ones()).sum()
    }

    fn vertices(&self) -> impl Iterator<Item = VertexId> {
        self.iter().flat_map(|word| word.vertices())
    }

    fn remove(&mut self, word: Word) -> bool {
        let found = self.iter_mut().find(|own| own.block == word.block && own.bits & word.bits != 0);
        found.map(|own| own.bits &= !word.bits).is_some()
    }
}

/// The blocks that a graph's vertices fill, and one more for what is off the map.
pub fn block_count(graph: &Graph) -> usize {
    graph.id_bound().div_ceil(64) + 1
}

/// Drops the empty words of `words[start..]`.
pub fn compact(words: &mut Vec<Word>, start: usize) {
    let mut end = start;
    for index in start..words.len() {
        let word = words[index];
        words[end] = word;
        end += usize::from(word.bits != 0);
    }
    words.truncate(end);
}
