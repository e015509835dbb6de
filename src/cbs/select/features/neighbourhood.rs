//! The vertices within five moves of a conflict, found once for each vertex or edge.
//!
//! A search meets the same few places again and again, so nearly every request is one look-up.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::cbs::Conflict;
use crate::model::{Graph, IdVec, VertexId};

/// The largest distance that a feature looks at.
pub const RADIUS: usize = 5;

/// The cache starts again when it holds this many neighbours (8 MiB).
const CAPACITY: usize = 1 << 20;

/// A vertex near a conflict.
#[derive(Clone, Copy)]
pub struct Neighbour {
    pub vertex: VertexId,
    /// Its distance from the nearer of the conflict's places.
    pub distance: u8,
    /// Bit `d` is set if one of the conflict's places is `d` moves before it.
    pub distances: u8,
}

/// Where a place's neighbours are stored, and its vertex counts.
type CachedNeighbourhood = (Range<usize>, [u32; RADIUS]);

#[derive(Default)]
pub struct Neighbourhoods {
    entries: FxHashMap<[VertexId; 2], CachedNeighbourhood>,
    neighbours: Vec<Neighbour>,
    bfs: BoundedBfs,
}

impl Neighbourhoods {
    /// The vertices that can be reached from the conflict, nearest first, and how many vertices are 1, 2, ...
    /// moves before it: features 62 to 66.
    pub fn around(&mut self, graph: &Graph, conflict: &Conflict) -> (&[Neighbour], [u32; RADIUS]) {
        let [u, v] = conflict.vertices;
        let places = [u.min(v), u.max(v)];
        let (range, counts) = self.entries.get(&places).cloned().unwrap_or_else(|| self.add(graph, places));
        (&self.neighbours[range], counts)
    }

    #[cold]
    fn add(&mut self, graph: &Graph, places: [VertexId; 2]) -> CachedNeighbourhood {
        if self.neighbours.len() >= CAPACITY {
            self.neighbours.clear();
            self.entries.clear();
        }
        let mut vertex_counts = [0; RADIUS];
        self.bfs.run(graph, &places, Graph::predecessors);
        let others = self.bfs.queue.iter().filter(|&&(_, distance)| distance > 0);
        others.for_each(|&(_, distance)| vertex_counts[usize::from(distance) - 1] += 1);

        let first = self.neighbours.len();
        self.bfs.run(graph, &places, Graph::successors);
        let neighbour =
            |&(vertex, distance): &(_, u8)| Neighbour { vertex, distance, distances: 1 << distance };
        self.neighbours.extend(self.bfs.queue.iter().map(neighbour));
        if places[0] != places[1] {
            for place in places {
                self.bfs.run(graph, &[place], Graph::successors);
                for neighbour in &mut self.neighbours[first..] {
                    neighbour.distances |= self.bfs.distances[neighbour.vertex].map_or(0, |d| 1 << d);
                }
            }
        }
        let entry = (first..self.neighbours.len(), vertex_counts);
        self.entries.insert(places, entry.clone());
        entry
    }
}

/// A breadth-first search that stops at the radius.
#[derive(Default)]
struct BoundedBfs {
    distances: IdVec<VertexId, Option<u8>>,
    /// Every vertex reached, with its distance, nearest first.
    queue: Vec<(VertexId, u8)>,
}

impl BoundedBfs {
    fn run(&mut self, graph: &Graph, sources: &[VertexId], next: fn(&Graph, VertexId) -> &[VertexId]) {
        self.queue.drain(..).for_each(|(vertex, _)| self.distances[vertex] = None);
        if self.distances.len() < graph.id_bound() {
            self.distances = IdVec::filled(None, graph.id_bound());
        }
        sources.iter().for_each(|&source| self.reach(source, 0));
        let mut head = 0;
        while let Some(&(vertex, distance)) = self.queue.get(head)
            && usize::from(distance) < RADIUS
        {
            next(graph, vertex).iter().for_each(|&other| self.reach(other, distance + 1));
            head += 1;
        }
    }

    fn reach(&mut self, vertex: VertexId, distance: u8) {
        if self.distances[vertex].is_none() {
            self.distances[vertex] = Some(distance);
            self.queue.push((vertex, distance));
        }
    }
}
