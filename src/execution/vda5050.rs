//! A path as a VDA 5050 order.
//!
//! An order has no waits, so each stay at a vertex is one node. Sequence ids count nodes and edges in turn.
//! The released part, the base, never changes: an update begins with the base's last node.

use std::time::SystemTime;

use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::model::{Layout, Map, Point, Step, VertexId};

#[derive(Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
pub enum Version {
    #[strum(serialize = "2.0.0")]
    V2_0,
    #[strum(serialize = "2.1.0")]
    V2_1,
    #[strum(serialize = "3.0.0")]
    V3_0,
}

/// A path as an order's nodes: one for each stay at a vertex.
pub struct OrderPath<'c> {
    map: &'c Map,
    stays: Vec<NodeStay>,
    first_sequence_id: u32,
}

struct NodeStay {
    vertex: VertexId,
    last: Step,
}

/// What a message says besides its nodes and edges.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct OrderHeader<'h> {
    pub header_id: u32,
    pub manufacturer: &'h str,
    pub serial_number: &'h str,
    pub order_id: &'h str,
    pub order_update_id: u32,
}

/// What all the messages of one call have in common.
#[derive(Clone, Copy)]
pub struct MessageContext<'d> {
    pub version: Version,
    /// The `mapId` of a node that is on no named floor.
    pub map_id: &'d str,
    pub now: SystemTime,
}

#[derive(Serialize)]
struct Order<'o> {
    #[serde(flatten)]
    header: OrderHeader<'o>,
    timestamp: String,
    version: &'static str,
    nodes: Vec<OrderNode<'o>>,
    edges: Vec<OrderEdge>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct OrderNode<'n> {
    node_id: String,
    sequence_id: u32,
    released: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    node_position: Option<NodePosition<'n>>,
    actions: [(); 0],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct NodePosition<'p> {
    x: f64,
    y: f64,
    map_id: &'p str,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct OrderEdge {
    edge_id: String,
    sequence_id: u32,
    released: bool,
    /// Version 3 has neither the start nor the end.
    #[serde(skip_serializing_if = "Option::is_none")]
    start_node_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end_node_id: Option<String>,
    actions: [(); 0],
}

impl<'c> OrderPath<'c> {
    /// `None` if the sequence ids would overflow.
    pub fn new(map: &'c Map, path: &[VertexId], first_sequence_id: u32) -> Option<Self> {
        let mut next = Step(0);
        let stay = |steps: &[VertexId]| {
            next += steps.len() as u32;
            NodeStay { vertex: steps[0], last: next - 1 }
        };
        let stays: Vec<_> = path.chunk_by(|a, b| a == b).map(stay).collect();
        first_sequence_id.checked_add(2 * stays.len() as u32)?;
        Some(Self { map, stays, first_sequence_id })
    }

    /// The index of the node with this sequence id.
    pub fn node(&self, sequence_id: u32) -> Option<usize> {
        let offset =
            sequence_id.checked_sub(self.first_sequence_id).filter(|offset| offset.is_multiple_of(2))?;
        Some(offset as usize / 2).filter(|&node| node < self.stays.len())
    }

    pub fn sequence_id(&self, node: usize) -> u32 {
        self.first_sequence_id + 2 * node as u32
    }

    /// The step that a robot at this node has reached: the stay's last, since an order has no waits.
    pub fn step_at(&self, node: usize) -> Step {
        self.stays[node].last
    }

    pub fn node_at(&self, step: Step) -> usize {
        self.stays.partition_point(|stay| stay.last < step)
    }

    /// A cell's id is `x_y`.
    pub fn node_id(&self, node: usize) -> String {
        let vertex = self.stays[node].vertex;
        match self.map.layout() {
            Layout::Grid(grid) => format!("{}_{}", grid.cell(vertex).x, grid.cell(vertex).y),
            Layout::Roadmap(roadmap) => roadmap.label(vertex),
        }
    }

    /// A hash of the horizon, the nodes after `base`, which shows whether it has changed.
    pub fn horizon_hash(&self, base: usize) -> u64 {
        let ids = (base + 1..self.stays.len()).map(|node| self.node_id(node));
        let hasher = ids.fold(Sha256::new(), |hasher, id| hasher.chain_update(id).chain_update([0]));
        hasher.finalize().iter().take(8).fold(0, |hash, &byte| hash << 8 | u64::from(byte))
    }

    /// The message that has the nodes from `first` on, released up to `base`.
    pub fn message(
        &self,
        header: OrderHeader<'_>,
        [first, base]: [usize; 2],
        context: MessageContext<'_>,
    ) -> String {
        let geometry = self.map.geometry();
        let node = |node: usize| {
            let vertex = self.stays[node].vertex;
            let map_id = geometry.floor(vertex).unwrap_or(context.map_id);
            OrderNode {
                node_id: self.node_id(node),
                sequence_id: self.sequence_id(node),
                released: node <= base,
                node_position: geometry.position(vertex).map(|Point { x, y }| NodePosition { x, y, map_id }),
                actions: [],
            }
        };
        let nodes: Vec<_> = (first..self.stays.len()).map(node).collect();
        let edge = |([from, to], [a, b]): (&[OrderNode<'_>; 2], &[NodeStay; 2])| {
            // A part of a long lane does not get the lane's id, or the robot would drive the whole lane.
            let own_id = self.map.roadmap().and_then(|roadmap| roadmap.edge_id(a.vertex, b.vertex));
            let end = |node: &OrderNode<'_>| (context.version != Version::V3_0).then(|| node.node_id.clone());
            OrderEdge {
                edge_id: own_id.map_or_else(|| format!("{}-{}", from.node_id, to.node_id), String::from),
                sequence_id: from.sequence_id + 1,
                released: to.released,
                start_node_id: end(from),
                end_node_id: end(to),
                actions: [],
            }
        };
        let edges = nodes.array_windows().zip(self.stays[first..].array_windows()).map(edge).collect();
        let version = context.version.into();
        let timestamp = humantime::format_rfc3339_millis(context.now).to_string();
        serde_json::to_string(&Order { header, timestamp, version, nodes, edges })
            .expect("its keys are strings")
    }
}
