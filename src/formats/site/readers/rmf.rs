//! Open-RMF's nav graphs: levels, each with vertices and one-way lanes between their indices.

use std::collections::HashMap;

use crate::formats::excerpt;
use crate::formats::site::builder::RoadmapBuilder;
use crate::formats::site::{ReadOptions, Site};
use crate::formats::syntax::tree::Field;
use crate::model::Point;

const VERTEX: &str = "[x, y, {parameters}]";

/// A vertex's id is its name, if no other has that name. It is always known as `level:index` too.
pub fn read(root: &Field<'_>, options: &ReadOptions) -> Result<Site, String> {
    let levels = root.get("levels");
    let mut name_counts = HashMap::<String, usize>::new();
    for (_, level) in levels.entries()? {
        if !root.has("building_name") && root.has("name") || level.has("walls") || level.has("drawing") {
            let advice = "give a nav graph that building_map_generator made from it";
            return Err(format!("this is an Open-RMF building file, the editor's source; {advice}"));
        }
        for vertex in level.get("vertices").items()? {
            let [.., parameters] = vertex.tuple::<3>(2, VERTEX)?;
            if let Some(name) = parameters.get("name").label()? {
                *name_counts.entry(name).or_default() += 1;
            }
        }
    }

    let (mut builder, mut lifts, mut edges) = (RoadmapBuilder::default(), HashMap::new(), 0);
    builder.notes.ignore_others(root, "the file", &["building_name", "levels"]);
    for (floor, level) in levels.entries()? {
        builder.notes.ignore_others(&level, "a level", &["vertices", "lanes"]);
        let mut nodes = Vec::new();
        for (index, vertex) in level.get("vertices").items()?.enumerate() {
            let [x, y, parameters] = vertex.tuple(2, VERTEX)?;
            builder.notes.ignore_others(&parameters, "a vertex", &["name", "lift"]);
            let position = Some(Point { x: x.number()?, y: y.number()? });
            let (id, alias) = match (parameters.get("name").label()?, format!("{floor}:{index}")) {
                (Some(name), numbered) if name_counts.get(&name) == Some(&1) => (name, Some(numbered)),
                (name, numbered) => (numbered, name),
            };
            let lift = parameters.get("lift").label()?;
            let add = || {
                let node = builder.node(&id, position, Some(floor))?;
                alias.map_or(Ok(()), |alias| builder.name(&alias, node))?;
                if let Some(before) = lift.and_then(|lift| lifts.insert(lift, node)) {
                    builder.edge([before, node], true, None, None)?;
                }
                Ok(node)
            };
            nodes.push(add().map_err(|why: String| vertex.fault(why))?);
        }
        for lane in level.get("lanes").items()? {
            let [from, to, parameters] = lane.tuple(2, "[from, to, {parameters}]")?;
            builder.notes.ignore_others(&parameters, "a lane", &[]);
            let end = |end: Field<'_>| {
                let (index, count) = (end.index()?, nodes.len());
                let fault =
                    || end.fault(format!("no vertex {index}: {} has {count}, from 0", excerpt(floor)));
                nodes.get(index as usize).copied().ok_or_else(fault)
            };
            builder.edge([end(from)?, end(to)?], false, None, None).map_err(|why| lane.fault(why))?;
            edges += 1;
        }
    }
    builder.finish("Open-RMF nav graph", edges, options)
}
