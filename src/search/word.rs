//! Sets of vertices as sparse bitmaps. On a grid each word is an 8 x 8 tile.

use crate::model::VertexId;

/// Which of the vertices `64 block .. 64 block + 64` are in a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C, packed(4))]
pub struct Word {
    pub block: u32,
    pub bits: u64,
}

impl Word {
    pub fn of(vertex: VertexId) -> Self {
        Self { block: vertex.0 / 64, bits: 1 << (vertex.0 % 64) }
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

/// A set of vertices: words in any order, at most one for each block.
pub trait VertexSet {
    /// The index of the word that holds `vertex`.
    fn locate(&self, vertex: VertexId) -> Option<usize>;

    fn holds(&self, vertex: VertexId) -> bool {
        self.locate(vertex).is_some()
    }

    fn population(&self) -> u32;

    fn vertices(&self) -> impl Iterator<Item = VertexId>;

    /// Takes the vertices of `word` out. Says whether any was there.
    fn remove(&mut self, word: Word) -> bool;
}

impl VertexSet for [Word] {
    fn locate(&self, vertex: VertexId) -> Option<usize> {
        let wanted = Word::of(vertex);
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
