//! Maps that come inside a request.

use std::collections::HashMap;

use crate::api::proto::problem::Map as Source;
use crate::api::{Error, Limits, limits, proto};
use crate::formats::{excerpt, grid};
use crate::model::{Geometry, Map, Node, Point, VertexId};

/// The peak memory of building a map, for each cell of a grid.
const BYTES_PER_CELL: usize = 128;

/// An upper estimate of the memory that the problem's own map will take, if it is within the limits.
pub fn decoded_size(problem: Option<&proto::Problem>, limits: &Limits) -> usize {
    let cells = match problem.and_then(|problem| problem.map.as_ref()) {
        Some(Source::Grid(grid)) => grid.rows.iter().map(String::len).sum(),
        // A node takes as much as one and a half cells, and an edge as much as half a cell.
        Some(Source::Roadmap(roadmap)) => (3 * roadmap.nodes.len() + roadmap.edges.len()) / 2,
        Some(Source::MapId(_)) | None => 0,
    };
    cells.min(limits.vertices) * BYTES_PER_CELL
}

pub(super) fn from_grid(proto::Grid { rows }: &proto::Grid, limits: &Limits) -> Result<Map, Error> {
    let width = rows.first().map_or(0, |row| row.chars().count());
    limits.check_vertices("problem.grid.rows", width.saturating_mul(rows.len()))?;
    grid::check_size(width, rows.len()).map_err(|fault| Error::invalid("problem.grid.rows", fault))?;
    let grid = grid::from_rows(rows, width)
        .map_err(|error| Error::invalid(format_args!("problem.grid.rows[{}]", error.row), error.message))?;
    Ok(Map::from_grid(grid))
}

pub(super) fn from_roadmap(
    proto::Roadmap { nodes, edges }: &proto::Roadmap,
    limits: &Limits,
) -> Result<Map, Error> {
    if nodes.is_empty() {
        return Err(Error::invalid("problem.roadmap.nodes", "the roadmap has no nodes"));
    }
    limits.check_vertices("problem.roadmap.nodes", nodes.len())?;
    limits.check_edges("problem.roadmap.edges", edges.len())?;

    let mut by_id = HashMap::with_capacity(nodes.len());
    for (index, node) in nodes.iter().enumerate() {
        let field = format_args!("problem.roadmap.nodes[{index}].id");
        limits::check_id(field, &node.id)?;
        if node.id.is_empty() {
            return Err(Error::invalid(field, "a node needs an id"));
        }
        if let Some(VertexId(other)) = by_id.insert(node.id.as_str(), VertexId(index as u32)) {
            let fault = format!("{:?} is repeated: nodes[{other}] has it too", node.id);
            return Err(Error::invalid(field, fault));
        }
        if node.position.is_some_and(|point| !point.x.is_finite() || !point.y.is_finite()) {
            let field = format_args!("problem.roadmap.nodes[{index}].position");
            return Err(Error::invalid(field, format!("the position of node {:?} is not finite", node.id)));
        }
    }

    let mut moves = Vec::with_capacity(2 * edges.len());
    for (index, edge) in edges.iter().enumerate() {
        let end = |name: &str, id: &str| {
            by_id.get(id).copied().ok_or_else(|| {
                let field = format_args!("problem.roadmap.edges[{index}].{name}");
                Error::invalid(field, format!("no node has the id {}", excerpt(id)))
            })
        };
        let (from, to) = (end("from", &edge.from)?, end("to", &edge.to)?);
        moves.push((from, to));
        if !edge.one_way {
            moves.push((to, from));
        }
    }

    let positions = nodes.iter().map(|node| node.position.map(|proto::Point { x, y }| Point { x, y }));
    let geometry = Geometry::new(positions.collect(), Vec::new());
    let nodes = nodes.iter().map(|node| Node { id: node.id.clone() });
    Ok(Map::from_roadmap(nodes.collect(), &moves).with_geometry(geometry))
}
