//! The vertices and moves that a flood is kept from.

use super::word::Word;
use crate::model::{Step, VertexId};

/// A move along an edge that ends at `step`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Move {
    pub step: Step,
    pub from: VertexId,
    pub to: VertexId,
}

/// Vertices that are closed from `first` to `last`.
#[derive(Clone, Copy, Debug)]
pub struct Ban {
    pub first: Step,
    pub last: Step,
    pub word: Word,
}

/// Those of `moves`, which are sorted by step, that end at `step`.
pub fn moves_at(moves: &[Move], step: Step) -> &[Move] {
    let later = &moves[moves.partition_point(|banned| banned.step < step)..];
    &later[..later.iter().take_while(|banned| banned.step == step).count()]
}
