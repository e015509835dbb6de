//! Where a robot cannot get to, or cannot get out of.

use crate::model::{Graph, IdVec, Map, VertexId};
use crate::training;

/// Vertices that moves join, whichever way the moves go.
pub struct Part {
    pub first: VertexId,
    pub size: usize,
}

/// The largest first.
pub fn parts(map: &Map) -> Vec<Part> {
    let graph = map.graph();
    let mut seen = IdVec::<VertexId, _>::filled(false, graph.id_bound());
    let mut parts = Vec::new();
    for first in map.vertices() {
        let (mut open, mut size) = (vec![first], 0);
        while let Some(vertex) = open.pop() {
            if !std::mem::replace(&mut seen[vertex], true) {
                size += 1;
                open.extend(
                    graph.successors(vertex).iter().chain(graph.predecessors(vertex)).filter(|&&v| !seen[v]),
                );
            }
        }
        if size > 0 {
            parts.push(Part { first, size });
        }
    }
    parts.sort_by_key(|part| std::cmp::Reverse(part.size));
    parts
}

/// What one-way moves cut off from the core: the largest part in which every place can reach every other.
pub struct Traps {
    pub core: VertexId,
    /// These lead to the core, but not back.
    pub unreachable: Vec<VertexId>,
    /// The core leads to these, but not back.
    pub inescapable: Vec<VertexId>,
    /// These are joined to the core, but no way leads there or back.
    pub aside: Vec<VertexId>,
}

pub fn traps(map: &Map) -> Option<Traps> {
    let core = *training::largest_part(map).first()?;
    let [reached, returns] =
        [&[Graph::successors as Moves], &[Graph::predecessors]].map(|way| flood(map, core, way));
    let joined = flood(map, core, &[Graph::successors, Graph::predecessors]);
    let those =
        |kind| map.vertices().filter(|&at| joined[at] && (reached[at], returns[at]) == kind).collect();
    Some(Traps {
        core,
        unreachable: those((false, true)),
        inescapable: those((true, false)),
        aside: those((false, false)),
    })
}

type Moves = fn(&Graph, VertexId) -> &[VertexId];

fn flood(map: &Map, start: VertexId, ways: &[Moves]) -> IdVec<VertexId, bool> {
    let (mut seen, mut open) = (IdVec::filled(false, map.graph().id_bound()), vec![start]);
    while let Some(vertex) = open.pop() {
        if !std::mem::replace(&mut seen[vertex], true) {
            open.extend(ways.iter().flat_map(|way| way(map.graph(), vertex)));
        }
    }
    seen
}
