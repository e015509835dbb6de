//! Maps that come inside a request.

use std::collections::HashMap;

use super::limits::{self, MAX_EDGES, MAX_ID_BYTES, MAX_VERTICES};
use super::{Error, proto};
use crate::formats::{excerpt, grid};
use crate::model::{Map, Node, VertexId};

pub fn from_grid(proto::Grid { rows }: &proto::Grid) -> Result<Map, Error> {
    let width = rows.first().map_or(0, |row| row.chars().count());
    grid::check_size(width, rows.len()).map_err(|fault| Error::invalid("problem.grid.rows", fault))?;
    let grid = grid::from_rows(rows, width)
        .map_err(|error| Error::invalid(format_args!("problem.grid.rows[{}]", error.row), error.message))?;
    Ok(Map::from_grid(grid))
}

pub fn from_roadmap(proto::Roadmap { nodes, edges }: &proto::Roadmap) -> Result<Map, Error> {
    if nodes.is_empty() {
        return Err(Error::invalid("problem.roadmap.nodes", "the roadmap has no nodes"));
    }
    limits::check("problem.roadmap.nodes", nodes.len(), "nodes", MAX_VERTICES)?;
    limits::check("problem.roadmap.edges", edges.len(), "edges", MAX_EDGES)?;

    let mut by_id = HashMap::with_capacity(nodes.len());
    for (index, node) in nodes.iter().enumerate() {
        let field = format_args!("problem.roadmap.nodes[{index}].id");
        limits::check(field, node.id.len(), "bytes", MAX_ID_BYTES)?;
        if node.id.is_empty() {
            return Err(Error::invalid(field, "a node needs an id"));
        }
        if let Some(VertexId(other)) = by_id.insert(node.id.as_str(), VertexId(index as u32)) {
            return Err(Error::invalid(
                field,
                format!("{:?} is repeated: nodes[{other}] has it too", node.id),
            ));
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

    let nodes = nodes.iter().map(|node| Node { id: node.id.clone() });
    Ok(Map::from_roadmap(nodes.collect(), &moves))
}
