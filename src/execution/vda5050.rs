//! A path as a VDA 5050 order.
//!
//! An order has no waits, so each stay at a vertex is one node. Sequence ids run over nodes and edges in turn.
//! What is released, the base, never changes: an update begins with the base's last node and goes on from there.

use std::time::SystemTime;

use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::model::{Layout, Map, Step, Stop, VertexId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    V2_0,
    V2_1,
    V3_0,
}

/// A path without its waits.
pub struct Course<'c> {
    map: &'c Map,
    stays: Vec<Stay>,
    /// That of the first node.
    first_sequence_id: u32,
}

struct Stay {
    vertex: VertexId,
    first: Step,
    last: Step,
}

/// What a message says besides its nodes and edges.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Header<'h> {
    pub header_id: u32,
    pub manufacturer: &'h str,
    pub serial_number: &'h str,
    pub order_id: &'h str,
    pub order_update_id: u32,
}

/// What all the messages of one call have in common.
#[derive(Clone, Copy)]
pub struct Dialect<'d> {
    pub version: Version,
    /// For a map that names no floors.
    pub map_id: &'d str,
    pub now: SystemTime,
}

#[derive(Serialize)]
struct Order<'o> {
    #[serde(flatten)]
    header: Header<'o>,
    timestamp: String,
    version: &'static str,
    nodes: Vec<Node<'o>>,
    edges: Vec<Edge>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Node<'n> {
    node_id: String,
    sequence_id: u32,
    released: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    node_position: Option<Position<'n>>,
    actions: [(); 0],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Position<'p> {
    x: f64,
    y: f64,
    map_id: &'p str,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Edge {
    edge_id: String,
    sequence_id: u32,
    released: bool,
    /// Version 3 has dropped both.
    #[serde(skip_serializing_if = "Option::is_none")]
    start_node_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end_node_id: Option<String>,
    actions: [(); 0],
}

impl<'c> Course<'c> {
    /// `None` if the sequence ids would overflow.
    pub fn new(map: &'c Map, path: &[VertexId], first_sequence_id: u32) -> Option<Self> {
        let mut next = 0;
        let stay = |steps: &[VertexId]| {
            let first = next;
            next += steps.len() as Step;
            Stay { vertex: steps[0], first, last: next - 1 }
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

    /// The step that a robot at this node has reached. It has nothing to wait out.
    pub fn step_at(&self, node: usize) -> Step {
        self.stays[node].last
    }

    pub fn node_at(&self, step: Step) -> usize {
        self.stays.partition_point(|stay| stay.last < step)
    }

    /// The node at which each stop is made.
    pub fn nodes_of(&self, stops: &[Stop]) -> impl Iterator<Item = usize> {
        let mut free_from = 0;
        stops.iter().map_while(move |stop| {
            let done = |stay: &Stay| stay.first.max(free_from) + stop.dwell;
            let fits = |&node: &usize| {
                self.stays[node].vertex == stop.vertex && done(&self.stays[node]) <= self.stays[node].last
            };
            let node = (self.node_at(free_from)..self.stays.len()).find(fits)?;
            free_from = done(&self.stays[node]) + 1;
            Some(node)
        })
    }

    /// A cell is `x_y`.
    pub fn node_id(&self, node: usize) -> String {
        let vertex = self.stays[node].vertex;
        match self.map.layout() {
            Layout::Grid(grid) => format!("{}_{}", grid.cell(vertex).x, grid.cell(vertex).y),
            Layout::Roadmap(roadmap) => roadmap.label(vertex),
        }
    }

    /// Of the ids of the nodes after `base`.
    pub fn horizon_hash(&self, base: usize) -> u64 {
        let ids = (base + 1..self.stays.len()).map(|node| self.node_id(node));
        let hasher = ids.fold(Sha256::new(), |hasher, id| hasher.chain_update(id).chain_update([0]));
        hasher.finalize().iter().take(8).fold(0, |hash, &byte| hash << 8 | u64::from(byte))
    }

    /// The message that has the nodes from `first` on, released up to `base`.
    pub fn message(&self, header: Header<'_>, [first, base]: [usize; 2], dialect: Dialect<'_>) -> String {
        let geometry = self.map.geometry();
        let node = |node: usize| {
            let vertex = self.stays[node].vertex;
            let map_id = geometry.floor(vertex).unwrap_or(dialect.map_id);
            Node {
                node_id: self.node_id(node),
                sequence_id: self.sequence_id(node),
                released: node <= base,
                node_position: geometry.position(vertex).map(|point| Position {
                    x: point.x,
                    y: point.y,
                    map_id,
                }),
                actions: [],
            }
        };
        let nodes: Vec<_> = (first..self.stays.len()).map(node).collect();
        let edge = |([from, to], [a, b]): (&[Node<'_>; 2], &[Stay; 2])| {
            // A part of a long lane has none: a robot that knew the id would drive all of the lane.
            let own_id = self.map.roadmap().and_then(|roadmap| roadmap.edge_id(a.vertex, b.vertex));
            let end = |node: &Node<'_>| (dialect.version != Version::V3_0).then(|| node.node_id.clone());
            Edge {
                edge_id: own_id.map_or_else(|| format!("{}-{}", from.node_id, to.node_id), String::from),
                sequence_id: from.sequence_id + 1,
                released: to.released,
                start_node_id: end(from),
                end_node_id: end(to),
                actions: [],
            }
        };
        let edges = nodes.array_windows().zip(self.stays[first..].array_windows()).map(edge).collect();
        let version = match dialect.version {
            Version::V2_0 => "2.0.0",
            Version::V2_1 => "2.1.0",
            Version::V3_0 => "3.0.0",
        };
        let timestamp = humantime::format_rfc3339_millis(dialect.now).to_string();
        serde_json::to_string(&Order { header, timestamp, version, nodes, edges })
            .expect("its keys are strings")
    }
}
