//! A map's largest strongly connected part, within which every goal can be reached.

use crate::model::{IdVec, Map, VertexId};

/// Kosaraju's algorithm, without recursion: a corridor can be millions of vertices deep.
pub fn largest_part(map: &Map) -> Vec<VertexId> {
    let graph = map.graph();
    let mut seen = IdVec::filled(false, graph.id_bound());
    let mut first_sight = |vertex: VertexId| !std::mem::replace(&mut seen[vertex], true);
    let (mut finished, mut stack) = (Vec::new(), Vec::new());
    for root in map.vertices() {
        stack.extend(first_sight(root).then(|| (root, graph.successors(root).iter())));
        while let Some((vertex, successors)) = stack.last_mut() {
            if let Some(&next) = successors.find(|&&next| first_sight(next)) {
                stack.push((next, graph.successors(next).iter()));
            } else {
                finished.push(*vertex);
                stack.pop();
            }
        }
    }

    let mut placed = IdVec::filled(false, graph.id_bound());
    let mut place = |vertex: &VertexId| !std::mem::replace(&mut placed[*vertex], true);
    let mut largest = Vec::new();
    for root in finished.into_iter().rev() {
        let mut part = Vec::from_iter(Some(root).filter(&mut place));
        let mut head = 0;
        while let Some(&vertex) = part.get(head) {
            part.extend(graph.predecessors(vertex).iter().copied().filter(&mut place));
            head += 1;
        }
        if part.len() > largest.len() {
            largest = part;
        }
    }
    largest.sort_unstable();
    largest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Node;

    #[test]
    fn a_part_that_cannot_be_left_or_entered_is_not_drawn_from() {
        // The ring 2, 3, 4 is entered from the pair 0, 1 and left for the pair 5, 6.
        let edges = [(0, 1), (1, 0), (1, 2), (2, 3), (3, 4), (4, 2), (4, 5), (5, 6), (6, 5)];
        let nodes = (0..8).map(|id| Node { id: id.to_string() }).collect();
        let map = Map::from_roadmap(nodes, &edges.map(|(from, to)| (VertexId(from), VertexId(to))));
        assert_eq!(largest_part(&map), [2, 3, 4].map(VertexId));
    }
}
