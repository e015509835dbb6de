//! Finds the dead ends of a map, where a robot that wants in must first let others out.

use std::collections::VecDeque;

use crate::model::{IdVec, Map, VertexId};

/// For each vertex, the moves to the nearest one that lies on a loop or between loops. On a map with no loop, they are
/// counted to its middle.
pub fn dead_end_depths(map: &Map) -> IdVec<VertexId, u32> {
    let graph = map.graph();
    let neighbours = |at| {
        let one_way_in = graph.predecessors(at).iter().filter(move |&&from| !graph.has_edge(at, from));
        graph.successors(at).iter().chain(one_way_in).copied()
    };
    let mut degrees = IdVec::<VertexId, usize>::filled(0, graph.id_bound());
    map.vertices().for_each(|at| degrees[at] = neighbours(at).count());
    let mut leaves = VecDeque::from_iter(map.vertices().filter(|&at| degrees[at] == 1));
    let mut peeled = Vec::new();
    while let Some(leaf) = leaves.pop_front() {
        degrees[leaf] = 0;
        if let Some(parent) = neighbours(leaf).find(|&other| degrees[other] > 0) {
            degrees[parent] -= 1;
            leaves.extend((degrees[parent] == 1).then_some(parent));
            peeled.push((leaf, parent));
        }
    }
    let mut depths = IdVec::filled(0, graph.id_bound());
    peeled.into_iter().rev().for_each(|(leaf, parent)| depths[leaf] = depths[parent] + 1);
    depths
}
