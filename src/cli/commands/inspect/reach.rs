//! Where a robot cannot get to, or cannot get out of.

use std::cmp::Reverse;
use std::collections::HashMap;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;
use petgraph::visit::{Dfs, Reversed, VisitMap};

use crate::model::{Map, VertexId};
use crate::training;

/// A weakly connected part: vertices that moves join, whichever way the moves go.
pub struct MapPart {
    pub first: VertexId,
    pub size: usize,
}

/// The largest first.
pub fn parts(map: &Map) -> Vec<MapPart> {
    let (joined, mut parts) = (joined(map), HashMap::new());
    for first in map.vertices() {
        parts.entry(joined.find(first.0)).or_insert(MapPart { first, size: 0 }).size += 1;
    }
    let mut parts: Vec<_> = parts.into_values().collect();
    parts.sort_by_key(|part| (Reverse(part.size), part.first));
    parts
}

/// What one-way moves cut off from the core, which is the largest strongly connected part.
pub struct Traps {
    pub core: VertexId,
    /// These lead to the core, but not back.
    pub unreachable: Vec<VertexId>,
    /// The core leads to these, but not back.
    pub inescapable: Vec<VertexId>,
    /// These are joined to the core, but no way leads there or back.
    pub unrelated: Vec<VertexId>,
}

pub fn traps(map: &Map) -> Option<Traps> {
    let (core, joined) = (*training::largest_part(map).first()?, joined(map));
    // A wait is a move, so that a vertex with no other is in the graph too.
    let graph = DiGraph::<(), ()>::from_edges(moves(map).chain(map.vertices().map(|at| (at.0, at.0))));
    let [mut reached, mut returns] = [(); 2].map(|()| Dfs::new(&graph, NodeIndex::new(core.index())));
    while reached.next(&graph).is_some() {}
    while returns.next(Reversed(&graph)).is_some() {}
    let ways = |at: VertexId| [&reached, &returns].map(|search| search.discovered.is_visited(&at.index()));
    let those = |kind| map.vertices().filter(|&at| joined.equiv(at.0, core.0) && ways(at) == kind).collect();
    let [unreachable, inescapable, unrelated] = [[false, true], [true, false], [false, false]].map(those);
    Some(Traps { core, unreachable, inescapable, unrelated })
}

fn joined(map: &Map) -> UnionFind<u32> {
    let mut sets = UnionFind::new(map.graph().id_bound());
    moves(map).for_each(|(from, to)| _ = sets.union(from, to));
    sets
}

fn moves(map: &Map) -> impl Iterator<Item = (u32, u32)> {
    map.vertices().flat_map(|from| map.graph().successors(from).iter().map(move |to| (from.0, to.0)))
}
