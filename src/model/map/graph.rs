//! A directed graph with compact adjacency in both directions.

use std::sync::Arc;

use crate::model::ids::VertexId;

/// The moves that agents can make. A wait is not an edge.
#[derive(Debug)]
pub struct Graph {
    outgoing: Adjacency,
    incoming: Adjacency,
}

impl Graph {
    /// Builds a graph over the ids below `id_bound`. Loops and repeated edges are dropped.
    pub fn new(id_bound: usize, edges: &[(VertexId, VertexId)]) -> Self {
        Self {
            outgoing: Adjacency::new(id_bound, edges.iter().copied()),
            incoming: Adjacency::new(id_bound, edges.iter().map(|&(from, to)| (to, from))),
        }
    }

    /// A graph whose edges all go both ways. The neighbours of vertex `n` are `targets[offsets[n]..offsets[n + 1]]`,
    /// in ascending order.
    pub(super) fn two_way(offsets: Arc<[u32]>, targets: Arc<[VertexId]>) -> Self {
        let outgoing = Adjacency { offsets, targets };
        Self { incoming: outgoing.clone(), outgoing }
    }

    /// Every vertex id is below this. On a grid, some of those ids are walls and have no edges.
    pub fn id_bound(&self) -> usize {
        self.outgoing.offsets.len() - 1
    }

    /// The number of directed edges.
    pub fn edge_count(&self) -> usize {
        self.outgoing.targets.len()
    }

    /// Where an agent at `vertex` can move, in ascending order.
    pub fn successors(&self, vertex: VertexId) -> &[VertexId] {
        self.outgoing.of(vertex)
    }

    /// From where an agent can move to `vertex`, in ascending order.
    pub fn predecessors(&self, vertex: VertexId) -> &[VertexId] {
        self.incoming.of(vertex)
    }

    pub fn has_edge(&self, from: VertexId, to: VertexId) -> bool {
        self.edge_index(from, to).is_some()
    }

    /// Edges are numbered from 0, by their start and then by their end.
    pub fn edge_index(&self, from: VertexId, to: VertexId) -> Option<usize> {
        Some(self.outgoing.offsets[from.index()] as usize + self.successors(from).binary_search(&to).ok()?)
    }

    /// In the order of their numbers.
    pub fn edges(&self) -> impl Iterator<Item = [VertexId; 2]> {
        let vertices = (0..self.id_bound() as u32).map(VertexId);
        vertices.flat_map(|from| self.successors(from).iter().map(move |&to| [from, to]))
    }
}

#[derive(Clone, Debug)]
struct Adjacency {
    offsets: Arc<[u32]>,
    targets: Arc<[VertexId]>,
}

impl Adjacency {
    fn new(id_bound: usize, edges: impl Iterator<Item = (VertexId, VertexId)> + Clone) -> Self {
        let edges = edges.filter(|(from, to)| from != to);
        let mut starts = vec![0; id_bound + 1];
        edges.clone().for_each(|(from, _)| starts[from.index()] += 1);
        for index in 0..id_bound {
            starts[index + 1] += starts[index];
        }
        let mut buckets = vec![VertexId(0); starts[id_bound]];
        for (from, to) in edges {
            starts[from.index()] -= 1;
            buckets[starts[from.index()]] = to;
        }

        let mut offsets = vec![0];
        let mut targets = Vec::with_capacity(buckets.len());
        for span in starts.windows(2) {
            let bucket = &mut buckets[span[0]..span[1]];
            bucket.sort_unstable();
            targets.extend(bucket.chunk_by(|a, b| a == b).map(|same| same[0]));
            offsets.push(targets.len() as u32);
        }
        Self { offsets: offsets.into(), targets: targets.into() }
    }

    fn of(&self, vertex: VertexId) -> &[VertexId] {
        &self.targets[self.offsets[vertex.index()] as usize..self.offsets[vertex.index() + 1] as usize]
    }
}
