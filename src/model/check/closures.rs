//! When each vertex and move is closed.

use std::collections::HashMap;

use crate::model::{Closure, Step, VertexId};

/// For each vertex or move, the first and last steps of its closures: ascending, and apart.
pub struct ClosedSpans(HashMap<(VertexId, Option<VertexId>), Vec<[Step; 2]>>);

impl ClosedSpans {
    pub fn new(closures: &[Closure]) -> Self {
        let (mut closures, mut closed) = (closures.to_vec(), HashMap::<_, Vec<[Step; 2]>>::new());
        closures.sort_unstable();
        for closure in closures {
            let spans = closed.entry((closure.vertex, closure.toward)).or_default();
            match spans.last_mut() {
                Some([_, last]) if closure.first <= *last => *last = closure.last.max(*last),
                _ => spans.push([closure.first, closure.last]),
            }
        }
        Self(closed)
    }

    /// The first step from `step` on at which a vertex or a move is closed.
    pub fn next(&self, vertex: VertexId, toward: Option<VertexId>, step: usize) -> Option<usize> {
        let spans = self.0.get(&(vertex, toward))?;
        let [first, _] = spans.get(spans.partition_point(|&[_, last]| last.index() < step))?;
        Some(step.max(first.index()))
    }
}
