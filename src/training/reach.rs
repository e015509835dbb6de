//! A map's largest strongly connected part, within which every goal can be reached.

use std::cmp::Reverse;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::Reversed;

use crate::model::{IdVec, Map, VertexId};

/// The vertices in ascending order. Kosaraju's algorithm is used since petgraph's Tarjan recurses, and a
/// corridor can be millions of vertices deep.
pub fn largest_part(map: &Map) -> Vec<VertexId> {
    let moves = map.graph();
    let mut graph = DiGraph::<VertexId, ()>::with_capacity(moves.id_bound(), moves.edge_count());
    let mut node = IdVec::filled(NodeIndex::end(), moves.id_bound());
    map.vertices().for_each(|vertex| node[vertex] = graph.add_node(vertex));
    for from in map.vertices() {
        graph.extend_with_edges(moves.successors(from).iter().map(|&to| (node[from], node[to])));
    }
    // Reversed, so that of two equal parts the one upstream comes first and is chosen.
    let largest = kosaraju_scc(Reversed(&graph)).into_iter().min_by_key(|part| Reverse(part.len()));
    let mut vertices: Vec<_> = largest.into_iter().flatten().map(|node| graph[node]).collect();
    vertices.sort_unstable();
    vertices
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Grid, Node};

    #[test]
    fn a_part_that_cannot_be_left_or_entered_is_not_drawn_from() {
        // The cycle 2, 3, 4 is entered from the pair 0, 1 and left for the pair 5, 6.
        let edges = [(0, 1), (1, 0), (1, 2), (2, 3), (3, 4), (4, 2), (4, 5), (5, 6), (6, 5)];
        let nodes = (0..8).map(|id| Node { id: id.to_string() }).collect();
        let map = Map::from_roadmap(nodes, &edges.map(|(from, to)| (VertexId(from), VertexId(to))));
        assert_eq!(largest_part(&map), [2, 3, 4].map(VertexId));
    }

    #[test]
    fn a_long_corridor_does_not_overflow_the_stack() {
        let map = Map::from_grid(Grid::new(1 << 16, 1, |_| true));
        assert_eq!(largest_part(&map).len(), 1 << 16);
    }
}
