//! Nav2's route graphs in GeoJSON: points are nodes, and lines are one-way edges between their ids.

use std::collections::HashSet;

use crate::formats::excerpt;
use crate::formats::site::builder::RoadmapBuilder;
use crate::formats::site::contents::Notes;
use crate::formats::site::{ReadOptions, Site};
use crate::formats::syntax::tree::Field;
use crate::model::{Edge, Point};

/// The key of an edge's metadata that gives its speed limit in metres a second.
const SPEED_LIMIT: &str = "abs_speed_limit";

pub fn read(root: &Field<'_>, options: &ReadOptions) -> Result<Site, String> {
    let (mut builder, mut lines) = (RoadmapBuilder::default(), Vec::new());
    builder.limits_were_unread = true;
    builder.notes.ignore_others(root, "the file", &["type", "name", "crs", "date_generated", "features"]);
    for feature in root.get("features").items()? {
        let (properties, geometry) = (feature.get("properties"), feature.get("geometry"));
        let kind = geometry.get("type").label()?.unwrap_or_default().to_ascii_lowercase();
        if kind == "point" {
            node(&mut builder, &properties, &geometry)?;
        } else if kind.ends_with("linestring") || properties.has("startid") {
            lines.push(properties);
        } else {
            builder.notes.ignore("a feature that is neither a point nor a line");
        }
    }

    let mut ids = HashSet::new();
    for line in &lines {
        note_the_rest(&mut builder.notes, line, "an edge", &["id", "startid", "endid"], &[SPEED_LIMIT]);
        let end = |field: Field<'_>| builder.find(&id(&field)?).map_err(|why| field.fault(why));
        let ends = [end(line.get("startid"))?, end(line.get("endid"))?];
        let id = line.get("id").given().as_ref().map(id).transpose()?;
        let limit = line.get("metadata").get(SPEED_LIMIT).filled().map(|limit| limit.number()).transpose()?;
        let edge =
            Edge { id: id.clone(), speed_limit: limit.filter(|&limit| limit != 0.0), ..Edge::new(ends) };
        builder.add(edge).map_err(|why| line.fault(why))?;
        if let Some(id) = id.and_then(|id| ids.replace(id)) {
            builder.notes.oddities.push(format!("the edge id {id:?} is repeated"));
        }
    }
    builder.finish("Nav2 route graph", lines.len(), options)
}

fn node(builder: &mut RoadmapBuilder, properties: &Field<'_>, geometry: &Field<'_>) -> Result<(), String> {
    note_the_rest(&mut builder.notes, properties, "a node", &["id", "frame"], &[]);
    if let Some(frame) = properties.get("frame").label()?.filter(|frame| frame != "map") {
        let frame = excerpt(&frame);
        builder.notes.ignore(format!("the frame {frame} of a node, whose position is taken as it is"));
    }
    let [x, y, _] = geometry.get("coordinates").tuple(2, "[x, y]")?;
    let position = Point { x: x.number()?, y: y.number()? };
    let id = id(&properties.get("id"))?;
    builder.node(&id, Some(position), None).map(drop).map_err(|why| properties.fault(why))
}

/// Notes the keys that are not among those `read`, and the keys of the metadata that are not among those `heeded`.
fn note_the_rest(notes: &mut Notes, properties: &Field<'_>, owner: &str, read: &[&str], heeded: &[&str]) {
    // Nav2's `speed_limit` is a percentage of each robot's own top speed.
    const SPEED_LIMITS: [&str; 2] = ["speed_limit", SPEED_LIMIT];
    notes.ignore_others(properties, owner, &[read, &["metadata", "operations"]].concat());
    let metadata = properties.get("metadata");
    notes.ignore_others(&metadata, &format!("{owner}'s metadata"), &SPEED_LIMITS);
    for key in
        SPEED_LIMITS.into_iter().filter(|key| !heeded.contains(key) && metadata.get(key).filled().is_some())
    {
        notes.leave_unheeded(format!("{key:?} of {owner}"));
    }
    if properties.get("operations").filled().is_some() {
        notes.leave_unheeded(format!("\"operations\" of {owner}"));
    }
}

/// A GIS tool writes the id 7 as 7.0 if its column holds real numbers.
fn id(field: &Field<'_>) -> Result<String, String> {
    field.text().or_else(|fault| field.index().map(|number| number.to_string()).map_err(|_| fault))
}
