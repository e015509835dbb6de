//! A CSV with an edge in each row. The nodes are those that the edges name.

use crate::formats::site::builder::RoadmapBuilder;
use crate::formats::site::{ReadOptions, Site};
use crate::formats::syntax::table::{Headings, Row, Table};
use crate::formats::{ParseError, excerpt, tasks, text};
use crate::model::{Edge, Point, VertexId};

const FROM: Headings = &["from", "fromnode", "source", "start", "startnode", "startnodeid"];
const TO: Headings = &["to", "tonode", "target", "end", "endnode", "endnodeid"];
const FROM_XY: [Headings; 2] = [&["fromx", "startx", "x1"], &["fromy", "starty", "y1"]];
const TO_XY: [Headings; 2] = [&["tox", "endx", "x2"], &["toy", "endy", "y2"]];
/// A column that is not read is taken for a rule if its heading has one of these in it.
#[rustfmt::skip]
const RULE_WORDS: &[&str] = &["speed", "velocity", "limit", "max", "width", "height", "capacity", "load", "vehicle",
    "zone", "mutex", "lock", "closed", "open", "enabled", "disabled", "allow", "forbid", "restrict", "wait"];

/// The columns of one end of an edge.
#[derive(Clone, Copy)]
struct EndpointColumns {
    id: usize,
    position: Option<[usize; 2]>,
}

pub fn looks_like(source: &str) -> bool {
    Table::find(source, &[FROM, TO]).is_some_and(|table| !table.has(tasks::ROBOT))
}

pub fn read(source: &str, options: &ReadOptions) -> Result<Site, String> {
    let mut builder = RoadmapBuilder::default();
    builder.limits_were_unread = true;
    let no_header = || ParseError::new(1, "expected a header row with the columns from and to");
    let mut table = Table::find(source, &[FROM, TO]).ok_or_else(no_header)?;
    let from =
        EndpointColumns { id: table.column(FROM)?.ok_or_else(no_header)?, position: table.pair(FROM_XY)? };
    let to = EndpointColumns { id: table.column(TO)?.ok_or_else(no_header)?, position: table.pair(TO_XY)? };
    let (id, length) = (table.column(&["id", "edge", "edgeid"])?, table.column(&["length", "distance"])?);
    let speed_limit = table.column(&["speedlimit", "maxspeed"])?;
    let one_way = table.column(&["oneway", "directed"])?;
    let two_way = table.column(&["twoway", "bidirectional", "undirected"])?;
    // Passing over such a column could send a robot the wrong way.
    let is_about_direction =
        |heading: &str| ["way", "direct", "revers"].iter().any(|word| heading.to_lowercase().contains(word));
    if one_way.and(two_way).is_some() || table.has(&["dir"]) || table.unused().any(is_about_direction) {
        return Err(table.fault("give the direction in one column, one_way, with yes or no in it").into());
    }
    for heading in table.unused() {
        let (column, words) = (format!("the column {}", excerpt(heading)), heading.to_lowercase());
        if RULE_WORDS.iter().any(|word| words.contains(word)) {
            builder.notes.leave_unheeded(column);
        } else {
            builder.notes.ignore(column);
        }
    }

    let mut edges = 0;
    for row in table.rows() {
        let row = row?;
        let (from, to) = (from.read(&row, &mut builder)?, to.read(&row, &mut builder)?);
        let length = length.map(|column| row.number(column)).transpose()?.flatten();
        let speed_limit = speed_limit.map(|column| row.number(column)).transpose()?.flatten();
        let speed_limit = speed_limit.filter(|&limit| limit != 0.0);
        let is_two_way = match (one_way, two_way) {
            (Some(column), _) => !is_ticked(&row, column)?,
            (_, Some(column)) => is_ticked(&row, column)?,
            (None, None) => true,
        };
        for ends in [[from, to]].into_iter().chain(is_two_way.then_some([to, from])) {
            let edge = Edge { id: row.get(id).map(String::from), length, speed_limit, ..Edge::new(ends) };
            builder.add(edge).map_err(|why| ParseError::new(row.line, why))?;
        }
        edges += 1;
    }
    builder.finish("CSV of edges", edges, options)
}

impl EndpointColumns {
    fn read(self, row: &Row<'_>, builder: &mut RoadmapBuilder) -> Result<VertexId, ParseError> {
        let id = row.get(self.id).ok_or_else(|| row.fault(self.id, "it is empty; give a node's id"))?;
        let node = builder.find_or_add(id).map_err(|why| row.fault(self.id, why))?;
        if let Some([x, y]) = self.position.map(|columns| row.pair(columns)).transpose()?.flatten() {
            builder.place(node, Point { x, y }).map_err(|why| row.fault(self.id, why))?;
        }
        Ok(node)
    }
}

fn is_ticked(row: &Row<'_>, column: usize) -> Result<bool, ParseError> {
    let Some(word) = row.get(column) else { return Ok(false) };
    let flag = text::flag(word).or_else(|| word.eq_ignore_ascii_case("x").then_some(true));
    flag.ok_or_else(|| row.fault(column, format_args!("expected yes or no, found {}", excerpt(word))))
}
