//! Random instances on a map.

use std::sync::Arc;

use fastrand::Rng;

use crate::model::{Agent, IdVec, Map, Problem, VertexId};

/// Draws starts and goals from the map's largest strongly connected part, so every goal can be reached.
pub struct Instances {
    map: Arc<Map>,
    vertices: Vec<VertexId>,
}

impl Instances {
    pub fn new(map: Arc<Map>) -> Self {
        Self { vertices: largest_part(&map), map }
    }

    /// The most agents that an instance can have.
    pub fn capacity(&self) -> usize {
        self.vertices.len()
    }

    /// A fleet that has conflicts but does not jam. Five of the paper's six counts are within 20% of it.
    pub fn usual_agents(&self) -> usize {
        ((0.85 * (self.capacity() as f64).sqrt()).round() as usize).max(2)
    }

    /// Distinct starts and distinct goals, all uniform. `agents` must be within the capacity.
    pub fn draw(&self, agents: usize, rng: &mut Rng) -> Problem {
        let [starts, goals] = [(); 2].map(|()| {
            let mut vertices = self.vertices.clone();
            for index in 0..agents {
                vertices.swap(index, rng.usize(index..self.capacity()));
            }
            vertices
        });
        let agents = (0..agents).map(|index| Agent::new(index.to_string(), starts[index], goals[index]));
        Problem::new(Arc::clone(&self.map), agents.collect())
    }
}

/// Kosaraju's algorithm, without recursion: a corridor can be millions of vertices deep.
fn largest_part(map: &Map) -> Vec<VertexId> {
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
    use std::collections::BTreeSet;

    use super::*;
    use crate::model::{Grid, Node};

    #[test]
    fn a_part_that_cannot_be_left_or_entered_is_not_drawn_from() {
        // The ring 2, 3, 4 is entered from the pair 0, 1 and left for the pair 5, 6.
        let edges = [(0, 1), (1, 0), (1, 2), (2, 3), (3, 4), (4, 2), (4, 5), (5, 6), (6, 5)];
        let nodes = (0..8).map(|id| Node { id: id.to_string() }).collect();
        let map = Map::from_roadmap(nodes, &edges.map(|(from, to)| (VertexId(from), VertexId(to))));
        assert_eq!(largest_part(&map), [2, 3, 4].map(VertexId));
    }

    #[test]
    fn a_full_instance_uses_each_vertex_of_the_larger_room_once() {
        let instances = Instances::new(Arc::new(Map::from_grid(Grid::new(6, 3, |cell| cell.x != 1))));
        assert_eq!(instances.capacity(), 12);
        let agents = instances.draw(12, &mut Rng::with_seed(1)).agents;
        let room = BTreeSet::from_iter(instances.vertices);
        assert_eq!(agents.iter().map(|agent| agent.start).collect::<BTreeSet<_>>(), room);
        assert_eq!(agents.iter().map(|agent| agent.goal).collect::<BTreeSet<_>>(), room);
        assert!(agents.iter().any(|agent| agent.start != agent.goal));
    }
}
