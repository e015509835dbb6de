//! A site as its file draws it, with edges of any length, and how that becomes a map of equal steps.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::roadmap::{Lane, Roadmap, ends};
use super::{Geometry, Map, Node, Point, Restrictions, Zone};
use crate::model::ids::VertexId;

/// A lane may be this many metres over a whole number of steps, since files round their positions.
const SLACK: f64 = 1e-3;

pub struct NetworkNode {
    pub id: String,
    pub position: Option<Point>,
    pub floor: Option<Arc<str>>,
}

/// One-way.
pub struct Edge {
    pub from: VertexId,
    pub to: VertexId,
    pub id: Option<String>,
    /// In metres, if the file gives it.
    pub length: Option<f64>,
    /// It takes at least this many steps.
    pub steps: u32,
    /// In metres a second, and more than 0.
    pub speed_limit: Option<f64>,
}

impl Edge {
    /// Straight, and with no limit.
    pub fn new([from, to]: [VertexId; 2]) -> Self {
        Self { from, to, id: None, length: None, steps: 1, speed_limit: None }
    }
}

/// Vertex `n` is `nodes[n]`. Node ids must differ.
#[derive(Default)]
pub struct Network {
    pub nodes: Vec<NetworkNode>,
    pub edges: Vec<Edge>,
    /// Of stations and vertices. One may stand for several nodes.
    pub names: Vec<(String, VertexId)>,
    /// In terms of nodes and whole edges. The map has them for the places and moves inside long lanes too.
    pub restrictions: Restrictions,
    /// In metres a second. Without it, speed limits have no effect.
    pub top_speed: Option<f64>,
}

impl Network {
    /// The file's own, or else the straight line. An edge between floors has no straight line.
    pub fn length(&self, edge: &Edge) -> Option<f64> {
        let (from, to) = (&self.nodes[edge.from.index()], &self.nodes[edge.to.index()]);
        edge.length.or_else(|| Some(from.position?.distance(to.position?)).filter(|_| from.floor == to.floor))
    }

    /// Without a step length, lengths do not count. `None` if there would be too many vertices.
    pub fn into_map(self, step_length: Option<f64>, most_vertices: usize) -> Option<Map> {
        let lanes = self.lanes(step_length, most_vertices)?;
        let geometry = self.geometry(&lanes);
        let vertices = self.nodes.len() + lanes.iter().map(|lane| lane.steps as usize - 1).sum::<usize>();
        let mut roadmap = Roadmap::new(self.nodes.into_iter().map(|node| Node { id: node.id }).collect());
        roadmap.lanes = lanes;
        for (name, node) in self.names {
            roadmap.by_name.entry(name).or_default().push(node);
        }
        for nodes in roadmap.by_name.values_mut() {
            nodes.sort_unstable();
            nodes.dedup();
        }

        // Of parallel edges the first stays.
        let mut edges = self.edges;
        edges.sort_by_key(|edge| (edge.from, edge.to));
        edges.dedup_by_key(|edge| (edge.from, edge.to));
        let mut moves = Vec::with_capacity(edges.len());
        for Edge { from, to, id, .. } in edges {
            match roadmap.lane(from, to) {
                Some(lane) => moves.extend((0..lane.steps).map(|step| (lane.at(step), lane.at(step + 1)))),
                None => moves.push((from, to)),
            }
            roadmap.edge_ids.extend(id.map(|id| ((from, to), id)));
        }
        let mut restrictions = self.restrictions;
        restrictions.zones.iter_mut().for_each(|zone| take_in_lanes(zone, &roadmap));
        Some(Map::of_moves(roadmap, vertices, &moves).with_geometry(geometry).with_restrictions(restrictions))
    }

    fn steps(&self, edge: &Edge, step_length: Option<f64>) -> u32 {
        let slowdown =
            self.top_speed.zip(edge.speed_limit).map_or(1.0, |(top, limit)| (top / limit).max(1.0));
        let steps = match step_length.zip(self.length(edge)) {
            Some((step_length, length)) => (length - SLACK) * slowdown / step_length,
            None => slowdown - 1e-9,
        };
        edge.steps.max(steps.ceil() as u32)
    }

    fn lanes(&self, step_length: Option<f64>, most_vertices: usize) -> Option<Vec<Lane>> {
        let mut longest = BTreeMap::new();
        for edge in self.edges.iter().filter(|edge| edge.from != edge.to) {
            let steps = self.steps(edge, step_length);
            let (_, most) = longest.entry(ends(edge.from, edge.to)).or_insert((edge, steps));
            *most = steps.max(*most);
        }
        let mut vertices = self.nodes.len();
        let lane = |(edge, steps): (&Edge, u32)| {
            let first = VertexId(vertices as u32);
            vertices = vertices.checked_add(steps as usize - 1).filter(|&sum| sum <= most_vertices)?;
            Some(Lane { from: edge.from, to: edge.to, steps, first })
        };
        longest.into_values().filter(|&(_, steps)| steps > 1).map(lane).collect()
    }

    fn geometry(&self, lanes: &[Lane]) -> Geometry {
        let nodes = self.nodes.iter().map(|node| (node.position, node.floor.clone()));
        let inside = lanes.iter().flat_map(|&Lane { from, to, steps, .. }| {
            let (low, high) = ends(from, to);
            let (low, high) = (&self.nodes[low.index()], &self.nodes[high.index()]);
            (1..steps).map(move |step| {
                let share = f64::from(step) / f64::from(steps);
                let position = low.position.zip(high.position).map(|(low, high)| low.toward(high, share));
                (position, low.floor.clone())
            })
        });
        let (positions, floors) = nodes.chain(inside).unzip();
        Geometry::new(positions, floors)
    }
}

/// A long lane is held by way of its places, so only lanes of one step stay among the zone's edges.
fn take_in_lanes(zone: &mut Zone, roadmap: &Roadmap) {
    zone.edges.iter_mut().for_each(|edge| edge.sort_unstable());
    zone.edges.sort_unstable();
    zone.edges.dedup();
    zone.edges.retain(|&[from, to]| {
        let Some(lane) = roadmap.lane(from, to) else { return from != to };
        zone.vertices.extend((1..lane.steps).map(|step| lane.at(step)));
        false
    });
    zone.vertices.sort_unstable();
    zone.vertices.dedup();
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three nodes in a row, 2 m apart. The way from 1 back to 0 is a curve, and 2 to 1 is one-way.
    fn row() -> Network {
        let node = |id: u8| NetworkNode {
            id: id.to_string(),
            position: Some(Point { x: 2.0 * f64::from(id), y: 0.0 }),
            floor: Some("hall".into()),
        };
        let edge = |(from, to, length)| Edge {
            id: Some(format!("{from}>{to}")),
            length,
            ..Edge::new([from, to].map(VertexId))
        };
        let edges = [(2, 1, None), (0, 1, None), (1, 0, Some(4.0005)), (1, 1, Some(9.0))];
        Network { nodes: (0..3).map(node).collect(), edges: edges.map(edge).into(), ..Network::default() }
    }

    #[test]
    fn both_directions_share_the_places_of_the_longer() {
        let map = row().into_map(Some(1.0), 7).unwrap();
        let (roadmap, geometry) = (map.roadmap().unwrap(), map.geometry());
        assert_eq!((map.vertices().count(), map.graph().edge_count()), (3 + 3 + 1, 8 + 2));
        let back = roadmap.lane(VertexId(1), VertexId(0)).unwrap();
        for step in 0..4 {
            let (here, next) = (back.at(step), back.at(step + 1));
            assert_eq!((back.step_of(here), back.reversed().step_of(here)), (Some(step), Some(4 - step)));
            assert_eq!(geometry.position(here), Some(Point { x: 2.0 - 0.5 * f64::from(step), y: 0.0 }));
            assert_eq!(geometry.floor(here), Some("hall"));
            assert_eq!(
                (roadmap.edge_of(here, next), roadmap.edge_id(here, next)),
                ((back.from, back.to), None)
            );
        }
        assert_eq!(
            [roadmap.edge_id(back.from, back.to), roadmap.edge_id(back.to, back.from)],
            [Some("1>0"), Some("0>1")]
        );
        assert_eq!(map.describe(VertexId(6)), r#"step 1 of the lane from "2" to "1""#);
        assert_eq!(map.graph().successors(VertexId(6)), [VertexId(1)]);
    }

    #[test]
    fn too_many_steps_are_refused_before_they_are_made() {
        assert!(row().into_map(Some(1.0), 6).is_none() && row().into_map(Some(1e-300), 1 << 22).is_none());
        assert_eq!(row().into_map(None, 3).unwrap().graph().edge_count(), 3);
    }
}
