//! A vertex as callers name it.

use super::proto::{self, location::Kind};
use crate::formats::excerpt;
use crate::model::{Cell, Layout, Map, VertexId};

/// The vertex at `location`, or why there is none, worded to follow "its start".
pub fn decode(map: &Map, location: Option<&proto::Location>) -> Result<VertexId, String> {
    let Some(kind) = location.and_then(|location| location.kind.as_ref()) else {
        return Err("is missing".into());
    };
    match (map.layout(), kind) {
        (Layout::Grid(grid), &Kind::Cell(proto::Cell { x, y })) => {
            let (cell, width, height) = (Cell { x, y }, grid.width(), grid.height());
            grid.vertex(cell).ok_or_else(|| match x < width && y < height {
                true => format!("{cell} is on a wall"),
                false => format!("{cell} is off the map, which is {width} wide and {height} high"),
            })
        }
        (Layout::Roadmap { by_id, .. }, Kind::Node(id)) => {
            by_id.get(id).copied().ok_or_else(|| format!("{} is not a node of the roadmap", excerpt(id)))
        }
        (Layout::Grid(_), Kind::Node(id)) => Err(format!("{} is a node, but a grid has cells", excerpt(id))),
        (Layout::Roadmap { .. }, Kind::Cell(_)) => Err("is a cell, but a roadmap has nodes".into()),
    }
}

pub fn encode(map: &Map, vertex: VertexId) -> proto::Location {
    match map.layout() {
        Layout::Grid(grid) => of_cell(grid.cell(vertex)),
        Layout::Roadmap { nodes, .. } => proto::Location { kind: Some(Kind::Node(nodes[vertex].id.clone())) },
    }
}

pub fn of_cell(Cell { x, y }: Cell) -> proto::Location {
    proto::Location { kind: Some(Kind::Cell(proto::Cell { x, y })) }
}

/// As a message to a person names it: `(3, 4)` or `"dock"`.
pub fn describe(location: &proto::Location) -> String {
    match &location.kind {
        &Some(Kind::Cell(proto::Cell { x, y })) => Cell { x, y }.to_string(),
        Some(Kind::Node(id)) => excerpt(id),
        None => "nowhere".into(),
    }
}
