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

pub struct Neighbourhood<'a> {
    /// The vertices that can be reached from the conflict, nearest first.
    pub neighbours: &'a [Neighbour],
    /// How many vertices are 1, 2, ... moves before the conflict: features 62 to 66.
    pub rings: [u32; RADIUS],
}

#[derive(Clone)]
struct Entry {
    neighbours: Range<usize>,
    rings: [u32; RADIUS],
}

#[derive(Default)]
pub struct Neighbourhoods {
    entries: FxHashMap<[VertexId; 2], Entry>,
    neighbours: Vec<Neighbour>,
    flood: Flood,
}

impl Neighbourhoods {
    pub fn around(&mut self, graph: &Graph, conflict: &Conflict) -> Neighbourhood<'_> {
        let [u, v] = conflict.vertices;
        let places = [u.min(v), u.max(v)];
        let entry = self.entries.get(&places).cloned().unwrap_or_else(|| self.add(graph, places));
        Neighbourhood { neighbours: &self.neighbours[entry.neighbours], rings: entry.rings }
    }

    #[cold]
    fn add(&mut self, graph: &Graph, places: [VertexId; 2]) -> Entry {
        if self.neighbours.len() >= CAPACITY {
            self.neighbours.clear();
            self.entries.clear();
        }
        let mut rings = [0; RADIUS];
        self.flood.run(graph, &places, Graph::predecessors);
        let others = self.flood.reached().filter(|&(_, distance)| distance > 0);
        others.for_each(|(_, distance)| rings[usize::from(distance) - 1] += 1);

        let first = self.neighbours.len();
        self.flood.run(graph, &places, Graph::successors);
        let reached = self.flood.reached();
        self.neighbours.extend(reached.map(|(vertex, distance)| Neighbour {
            vertex,
            distance,
            distances: 1 << distance,
        }));
        if places[0] != places[1] {
            for place in places {
                self.flood.run(graph, &[place], Graph::successors);
                for neighbour in &mut self.neighbours[first..] {
                    neighbour.distances |= self.flood.distance(neighbour.vertex).map_or(0, |d| 1 << d);
                }
            }
        }
        let entry = Entry { neighbours: first..self.neighbours.len(), rings };
        self.entries.insert(places, entry.clone());
        entry
    }
}

/// A breadth-first search that stops at the radius.
#[derive(Default)]
struct Flood {
    distances: IdVec<VertexId, Option<u8>>,
    queue: Vec<(VertexId, u8)>,
}

impl Flood {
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

    fn reached(&self) -> impl Iterator<Item = (VertexId, u8)> {
        self.queue.iter().copied()
    }

    fn distance(&self, vertex: VertexId) -> Option<u8> {
        self.distances[vertex]
    }
}
