//! The map of `--map`, sent with a call to a server.
//!
//! A request's own map has no names, floors or long lanes. So locations are looked up here, each place on a
//! lane is sent as a node, and the answer is translated back.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::anyhow;

use crate::api::proto::location::Kind;
use crate::api::proto::problem::Map as Source;
use crate::api::{self, Limits, location, proto};
use crate::formats::grid;
use crate::model::{Layout, Map, VertexId};

/// Leaves room, in the 256 bytes of an id, for what makes it unique.
const LABEL_BYTES: usize = 200;

pub struct InlineMap {
    map: Arc<Map>,
    /// The id under which each vertex of a roadmap is sent.
    ids: Vec<String>,
    by_id: HashMap<String, VertexId>,
}

impl InlineMap {
    pub fn new(map: Arc<Map>) -> Self {
        let (mut ids, mut by_id) = (Vec::new(), HashMap::new());
        if let Some(roadmap) = map.roadmap() {
            for vertex in map.vertices() {
                let mut id = match roadmap.lane_of(vertex) {
                    None => roadmap.id(vertex).to_owned(),
                    // The server's messages will quote it.
                    Some(_) => {
                        let label = map.describe(vertex).replace('"', "'");
                        label[..label.floor_char_boundary(LABEL_BYTES)].to_owned()
                    }
                };
                while by_id.contains_key(&id) {
                    id += &format!(" #{}", vertex.0);
                }
                by_id.insert(id.clone(), vertex);
                ids.push(id);
            }
        }
        Self { map, ids, by_id }
    }

    pub fn send(
        &self,
        problem: &mut Option<proto::Problem>,
        paths: &mut [proto::Path],
    ) -> anyhow::Result<()> {
        // Check first: the server's messages could not use the site's own names.
        api::problem::decode(problem.as_ref(), &Limits::MOST, |_| Ok(Arc::clone(&self.map)))?;
        let Some(problem) = problem else { return Ok(()) };
        problem.map = Some(self.source());
        for proto::Agent { start, goal, stops, committed, .. } in &mut problem.agents {
            let stops = stops.iter_mut().flat_map(|stop| &mut stop.location);
            let places = start.iter_mut().chain(goal).chain(stops).chain(committed);
            places.for_each(|place| self.translate(place));
        }
        for proto::Closure { location, toward, .. } in &mut problem.closures {
            let ends = self.vertex(location.as_ref()).zip(self.vertex(toward.as_ref()));
            match ends.and_then(|(from, to)| location::closed_move(&self.map, from, to)) {
                Some((from, to)) => [*location, *toward] = [from, to].map(|end| Some(self.as_sent(end))),
                None => location.iter_mut().chain(toward).for_each(|place| self.translate(place)),
            }
        }
        paths.iter_mut().flat_map(|path| &mut path.steps).for_each(|place| self.translate(place));
        Ok(())
    }

    pub fn receive_paths(&self, paths: &mut [proto::Path], with_positions: bool) -> anyhow::Result<()> {
        for path in paths {
            let vertices = self.received(&path.steps)?;
            path.steps = location::encode_path(&self.map, &vertices);
            if with_positions {
                path.positions = location::positions(&self.map, &vertices);
            }
        }
        Ok(())
    }

    pub fn receive_conflicts(&self, conflicts: &mut [proto::RankedConflict]) -> anyhow::Result<()> {
        for conflict in conflicts {
            let vertices = self.received(&conflict.locations)?;
            conflict.locations =
                vertices.into_iter().map(|vertex| location::encode(&self.map, vertex)).collect();
        }
        Ok(())
    }

    /// The map to send. It has the same vertices in the same order, and so the same fingerprint and ranker.
    fn source(&self) -> Source {
        if let Layout::Grid(grid) = self.map.layout() {
            return Source::Grid(proto::Grid { rows: grid::to_rows(grid), cell_size: 0.0 });
        }
        let (graph, id) = (self.map.graph(), |vertex: VertexId| self.ids[vertex.index()].clone());
        let edges = self.map.vertices().flat_map(|from| {
            graph.successors(from).iter().filter_map(move |&to| {
                let one_way = !graph.has_edge(to, from);
                (one_way || from < to).then(|| proto::roadmap::Edge {
                    from: id(from),
                    to: id(to),
                    one_way,
                    steps: 0,
                })
            })
        });
        let nodes =
            self.map.vertices().map(|vertex| proto::roadmap::Node { id: id(vertex), ..Default::default() });
        Source::Roadmap(proto::Roadmap { nodes: nodes.collect(), edges: edges.collect() })
    }

    /// A location that means nothing here is left for the server to report.
    fn translate(&self, place: &mut proto::Location) {
        if let Some(vertex) = self.vertex(Some(place)) {
            *place = self.as_sent(vertex);
        }
    }

    fn vertex(&self, place: Option<&proto::Location>) -> Option<VertexId> {
        location::decode(&self.map, place).ok()
    }

    fn as_sent(&self, vertex: VertexId) -> proto::Location {
        let id = self.ids.get(vertex.index());
        id.map_or_else(|| location::encode(&self.map, vertex), |id| location::of_node(id))
    }

    fn received(&self, places: &[proto::Location]) -> anyhow::Result<Vec<VertexId>> {
        let vertex = |place: &proto::Location| {
            let vertex = match &place.kind {
                Some(Kind::Node(id)) => self.by_id.get(id).copied(),
                _ => self.vertex(Some(place)),
            };
            vertex.ok_or_else(|| {
                anyhow!("the server answered with {}, which is not on the map", location::describe(place))
            })
        };
        places.iter().map(vertex).collect()
    }
}
