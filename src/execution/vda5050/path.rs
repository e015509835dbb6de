//! A path as an order's nodes. An order has no waits, so each stay at a vertex is one node.

use super::node_id::node_id;
use crate::model::{Map, Step, VertexId};

pub struct OrderPath<'m> {
    map: &'m Map,
    pub vertices: Vec<VertexId>,
    /// The last step of each stay.
    last_steps: Vec<Step>,
    /// Sequence ids count nodes and edges in turn.
    first_sequence_id: u32,
}

impl<'m> OrderPath<'m> {
    /// `None` if the sequence ids would overflow.
    pub fn new(map: &'m Map, path: &[VertexId], first_sequence_id: u32) -> Option<Self> {
        let mut next = Step(0);
        let stay = |steps: &[VertexId]| {
            next += steps.len() as u32;
            (steps[0], next - 1)
        };
        let (vertices, last_steps): (Vec<_>, _) = path.chunk_by(|a, b| a == b).map(stay).unzip();
        first_sequence_id.checked_add(2 * vertices.len() as u32)?;
        Some(Self { map, vertices, last_steps, first_sequence_id })
    }

    /// The index of the node with this sequence id.
    pub fn node(&self, sequence_id: u32) -> Option<usize> {
        let offset =
            sequence_id.checked_sub(self.first_sequence_id).filter(|offset| offset.is_multiple_of(2))?;
        Some(offset as usize / 2).filter(|&node| node < self.vertices.len())
    }

    pub fn sequence_id(&self, node: usize) -> u32 {
        self.first_sequence_id + 2 * node as u32
    }

    /// The step that a robot at this node has reached: the stay's last, since an order has no waits.
    pub fn step_at(&self, node: usize) -> Step {
        self.last_steps[node]
    }

    pub fn node_at(&self, step: Step) -> usize {
        self.last_steps.partition_point(|&last| last < step)
    }

    pub fn node_id(&self, node: usize) -> String {
        node_id(self.map, self.vertices[node])
    }
}
