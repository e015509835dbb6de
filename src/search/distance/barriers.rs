//! The vertices and moves that a distance table goes around.

use sha2::{Digest, Sha256};

use crate::model::{Action, Closure, Step, VertexId};
use crate::search::flood::Move;

#[derive(Default)]
pub struct Barriers {
    pub(super) vertices: Vec<VertexId>,
    /// Their steps mean nothing.
    pub(super) moves: Vec<Move>,
    /// Tells the tables of different barriers apart. Zero for none.
    pub(super) digest: [u8; 32],
}

impl Barriers {
    /// Takes the closures as if they held at every step.
    pub fn new<'c>(closures: impl Iterator<Item = &'c Closure>) -> Self {
        let mut places: Vec<_> = closures.map(|closure| (closure.vertex, closure.toward)).collect();
        places.sort_unstable();
        places.dedup();
        let (mut barriers, mut hasher) = (Self::default(), Sha256::new());
        for &(from, toward) in &places {
            [from, toward.unwrap_or(from)].iter().for_each(|vertex| hasher.update(vertex.0.to_le_bytes()));
            match toward {
                Some(to) => barriers.moves.push(Move { step: Step(0), from, to }),
                None => barriers.vertices.push(from),
            }
        }
        if !places.is_empty() {
            barriers.digest = hasher.finalize().into();
        }
        barriers
    }

    #[inline]
    pub(super) fn allow(&self, Action { from, to }: Action) -> bool {
        self.moves.binary_search_by_key(&(from, to), |closed| (closed.from, closed.to)).is_err()
    }
}

impl PartialEq for Barriers {
    fn eq(&self, other: &Self) -> bool {
        self.digest == other.digest
    }
}
