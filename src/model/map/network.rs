//! A site as its file draws it, with edges of any length, and how that becomes a map of equal steps.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::roadmap::{Lane, Roadmap, ends};
use super::{
    Curve, EdgeRules, Geometry, Map, MoveRule, MoveRules, Node, Point, Polyline, Restrictions, Zone,
};
use crate::model::ids::VertexId;

/// A lane may be this many metres over a whole number of steps, since files round their positions.
const SLACK: f64 = 1e-3;

#[derive(Clone)]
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
    /// The corners of a line that follows its curve, without its ends.
    pub bends: Vec<Point>,
    /// That curve, if an order can give it as it is.
    pub curve: Option<Box<Curve>>,
}

impl Edge {
    /// Straight, and with no limit.
    pub fn new([from, to]: [VertexId; 2]) -> Self {
        Self { from, to, id: None, length: None, steps: 1, speed_limit: None, bends: Vec::new(), curve: None }
    }
}

/// Vertex `n` is `nodes[n]`. Node ids must differ.
#[derive(Default)]
pub struct Network {
    pub nodes: Vec<NetworkNode>,
    pub edges: Vec<Edge>,
    /// Of stations and vertices. One may stand for several nodes.
    pub names: Vec<(String, VertexId)>,
    /// Its zones are of nodes and whole edges. The map's take in the places inside those edges.
    pub restrictions: Restrictions,
    /// For each vehicle type, and under `None` for all other robots. The map has them move by move.
    pub rules: BTreeMap<Option<String>, EdgeRules>,
    /// In metres a second. Without it, speed limits add no steps.
    pub top_speed: Option<f64>,
}

impl Network {
    /// The file's own, or else that of its line. A line between floors does not count.
    pub fn length(&self, edge: &Edge) -> Option<f64> {
        let is_level = self.nodes[edge.from.index()].floor == self.nodes[edge.to.index()].floor;
        edge.length.or_else(|| self.line(edge).filter(|_| is_level).map(|line| line.length()))
    }

    /// `None` if an end has no position.
    pub fn line(&self, edge: &Edge) -> Option<Polyline> {
        let [from, to] = [edge.from, edge.to].map(|end| self.nodes[end.index()].position);
        Some(Polyline::new(from?, &edge.bends, to?))
    }

    /// Without a step length, lengths do not count. `None` if there would be too many vertices, in the map or in
    /// all its zones together.
    pub fn into_map(mut self, step_length: Option<f64>, most_vertices: usize) -> Option<Map> {
        let lanes = self.lanes(step_length, most_vertices)?;
        // Of parallel edges the first stays.
        self.edges.sort_by_key(|edge| (edge.from, edge.to));
        self.edges.dedup_by_key(|edge| (edge.from, edge.to));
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

        let mut moves = Vec::with_capacity(self.edges.len());
        let mut restrictions = self.restrictions;
        for Edge { from, to, id, length, curve, .. } in self.edges {
            let lane = roadmap.lane(from, to);
            match lane {
                Some(lane) => moves.extend((0..lane.steps).map(|step| (lane.at(step), lane.at(step + 1)))),
                None => moves.push((from, to)),
            }
            if let Some(length) = length.filter(|_| from != to) {
                roadmap
                    .move_lengths
                    .insert((from, to), length / f64::from(lane.map_or(1, |lane| lane.steps)));
            }
            roadmap.edge_ids.extend(id.map(|id| ((from, to), id)));
            restrictions.instructions.curves.extend(curve.map(|curve| ([from, to], *curve)));
        }
        let mut room = most_vertices;
        for zone in &mut restrictions.zones {
            take_in_lanes(zone, &roadmap);
            room = room.checked_sub(zone.vertices.len())?;
        }
        for (vehicle_type, rules) in self.rules {
            let rules = move_by_move(rules, &roadmap);
            match vehicle_type {
                Some(name) => _ = restrictions.by_type.insert(name, rules),
                None => restrictions.untyped = rules,
            }
        }
        Some(Map::of_moves(roadmap, vertices, &moves).with_geometry(geometry).with_restrictions(restrictions))
    }

    /// What the edge itself needs. Its lane takes as many as any edge between its nodes.
    pub fn steps(&self, edge: &Edge, step_length: Option<f64>) -> u32 {
        let slowdown =
            self.top_speed.zip(edge.speed_limit).map_or(1.0, |(top, limit)| (top / limit).max(1.0));
        let steps = match step_length.and_then(|step_length| Some((step_length, self.length(edge)?))) {
            Some((step_length, length)) => (length - SLACK) * slowdown / step_length,
            None => slowdown - 1e-9,
        };
        edge.steps.max(steps.ceil() as u32)
    }

    fn lanes(&self, step_length: Option<f64>, most_vertices: usize) -> Option<Vec<Lane>> {
        if self.edges.iter().all(|edge| self.steps(edge, step_length) <= 1) {
            return Some(Vec::new());
        }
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

    /// The edges must be in order, and none parallel.
    fn geometry(&self, lanes: &[Lane]) -> Geometry {
        let (mut positions, mut floors): (Vec<_>, Vec<_>) =
            self.nodes.iter().map(|node| (node.position, node.floor.clone())).unzip();
        let curves = self.edges.iter().filter(|edge| !edge.bends.is_empty() && edge.from != edge.to);
        let mut bends: HashMap<_, _> =
            curves.map(|edge| ([edge.from, edge.to], edge.bends.clone())).collect();
        for &lane in lanes {
            let (low, high) = ends(lane.from, lane.to);
            let (low, high) = (&self.nodes[low.index()], &self.nodes[high.index()]);
            for step in 1..lane.steps {
                let share = f64::from(step) / f64::from(lane.steps);
                positions.push(low.position.zip(high.position).map(|(low, high)| low.toward(high, share)));
                floors.push(low.floor.clone());
            }

            // Both directions share the places, and so the line of the lane's first edge.
            bends.remove(&[lane.to, lane.from]);
            let (from, to) = (positions[lane.from.index()], positions[lane.to.index()]);
            let (Some(corners), Some(from), Some(to)) = (bends.remove(&[lane.from, lane.to]), from, to)
            else {
                continue;
            };
            let line = Polyline::new(from, &corners, to);
            for step in 0..lane.steps {
                let (here, next, corners) = (lane.at(step), lane.at(step + 1), line.bends(step, lane.steps));
                positions[here.index()] = Some(line.at(f64::from(step) / f64::from(lane.steps)));
                if !corners.is_empty() {
                    bends.insert([next, here], corners.iter().rev().copied().collect());
                    bends.insert([here, next], corners);
                }
            }
        }
        Geometry::new(positions, floors).with_bends(bends)
    }
}

fn move_by_move(rules: EdgeRules, roadmap: &Roadmap) -> MoveRules {
    let moves = rules.into_iter().filter(|([from, to], _)| from != to).flat_map(|([from, to], rule)| {
        let lane = roadmap.lane(from, to);
        let steps = lane.map_or(1, |lane| lane.steps);
        let ends = move |step| lane.map_or([from, to], |lane| [lane.at(step), lane.at(step + 1)]);
        (0..steps).map(move |step| (ends(step), rule.of_move(step, steps)))
    });
    moves.filter(|&(_, rule)| rule != MoveRule::FREE).collect()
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
    fn a_move_has_its_share_of_the_given_length_or_else_that_of_its_line() {
        let mut network = row();
        network.edges[0].bends = vec![Point { x: 4.0, y: 1.5 }];
        let map = network.into_map(Some(4.0), 7).unwrap();
        assert_eq!(map.length([2, 1].map(VertexId)), Some(1.5 + 2.5));

        let map = row().into_map(Some(1.0), 7).unwrap();
        let back = map.roadmap().unwrap().lane(VertexId(1), VertexId(0)).unwrap();
        assert_eq!(map.length([back.at(1), back.at(2)]), Some(4.0005 / 4.0));
        assert_eq!(map.length([back.at(2), back.at(1)]), Some(0.5));

        let mut network = row();
        network.nodes[2].floor = Some("attic".into());
        network.nodes[0].position = None;
        let map = network.into_map(None, 3).unwrap();
        assert_eq!([[2, 1], [0, 1]].map(|ends| map.length(ends.map(VertexId))), [None, None]);
    }

    #[test]
    fn given_steps_and_speed_limits_lengthen_a_lane_and_never_shorten_it() {
        let steps = |given, limit, step_length| {
            let mut network = Network { top_speed: Some(1.2), ..row() };
            (network.edges[0].steps, network.edges[0].speed_limit) = (given, Some(limit));
            let map = network.into_map(step_length, 99).unwrap();
            map.roadmap().unwrap().lane(VertexId(2), VertexId(1)).map_or(1, |lane| lane.steps)
        };
        assert_eq!([steps(1, 0.3, Some(1.0)), steps(1, 0.5, Some(1.0)), steps(1, 9.0, Some(1.0))], [8, 5, 2]);
        assert_eq!([steps(1, 0.4, None), steps(0, 9.0, None), steps(7, 0.4, None)], [3, 1, 7]);
    }

    #[test]
    fn a_zone_takes_in_its_lanes_without_their_ends() {
        let with_zones = |count, most_vertices| {
            let mut network = row();
            let edges = [[1, 0], [0, 1], [2, 1]].map(|ends| ends.map(VertexId)).into();
            network.restrictions.zones = vec![Zone { edges, ..Zone::default() }; count];
            network.into_map(Some(2.0), most_vertices)
        };
        let map = with_zones(4, 4).unwrap();
        let Zone { vertices, edges, .. } = &map.restrictions().zones[0];
        assert_eq!((&vertices[..], &edges[..]), (&[VertexId(3)][..], &[[1, 2].map(VertexId)][..]));
        assert!(with_zones(5, 4).is_none());
    }

    #[test]
    fn places_and_lines_are_found_all_along_a_long_lane() {
        let map = row().into_map(Some(0.01), 1000).unwrap();
        for vertex in map.vertices() {
            let at = map.position(vertex).unwrap();
            assert_eq!(map.geometry().nearest(at, 1.0, |_| true), Some((vertex, 0.0)));
            let is_near = |ends: &[VertexId; 2]| map.line(*ends).any(|end| end.distance(at) < 0.0333);
            let all = map.vertices().map(|vertex| [vertex; 2]).chain(map.graph().edges());
            let [mut due, mut found] =
                [all.filter(is_near).collect(), Vec::from_iter(map.lines_near(&[at], 0.0333))];
            due.sort_unstable();
            found.sort_unstable();
            assert_eq!(found, due);
        }
    }

    #[test]
    fn too_many_steps_are_refused_before_they_are_made() {
        assert!(row().into_map(Some(1.0), 6).is_none() && row().into_map(Some(1e-300), 1 << 22).is_none());
        assert_eq!(row().into_map(None, 3).unwrap().graph().edge_count(), 3);
    }
}
