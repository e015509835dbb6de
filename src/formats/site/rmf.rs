//! Open-RMF's nav graphs: levels, each with vertices and one-way lanes between their indices.

use std::collections::HashMap;

use super::draft::Draft;
use super::{Settings, Site};
use crate::formats::excerpt;
use crate::formats::tree::Field;
use crate::model::Point;

const VERTEX: &str = "[x, y, {parameters}]";

/// A vertex's id is its name, if no other has that name. It is always known as `level:index` too.
pub fn read(root: &Field<'_>, settings: &Settings) -> Result<Site, String> {
    let levels = root.get("levels");
    let mut bearers = HashMap::<String, usize>::new();
    for (_, level) in levels.entries()? {
        if !root.has("building_name") && root.has("name") || level.has("walls") || level.has("drawing") {
            let advice = "give a nav graph that building_map_generator made from it";
            return Err(format!("this is an Open-RMF building file, the editor's source; {advice}"));
        }
        for vertex in level.get("vertices").items()? {
            let [.., parameters] = vertex.tuple::<3>(2, VERTEX)?;
            parameters
                .get("name")
                .label()?
                .into_iter()
                .for_each(|name| *bearers.entry(name).or_default() += 1);
        }
    }

    let (mut draft, mut lifts, mut edges) = (Draft::default(), HashMap::new(), 0);
    draft.notes.ignore_others(root, "the file", &["building_name", "levels"]);
    for (floor, level) in levels.entries()? {
        draft.notes.ignore_others(&level, "a level", &["vertices", "lanes"]);
        let mut nodes = Vec::new();
        for (index, vertex) in level.get("vertices").items()?.enumerate() {
            let [x, y, parameters] = vertex.tuple(2, VERTEX)?;
            draft.notes.ignore_others(&parameters, "a vertex", &["name", "lift"]);
            let position = Some(Point { x: x.number()?, y: y.number()? });
            let (id, alias) = match (parameters.get("name").label()?, format!("{floor}:{index}")) {
                (Some(name), numbered) if bearers.get(&name) == Some(&1) => (name, Some(numbered)),
                (name, numbered) => (numbered, name),
            };
            let lift = parameters.get("lift").label()?;
            let add = || {
                let node = draft.node(&id, position, Some(floor))?;
                alias.map_or(Ok(()), |alias| draft.name(&alias, node))?;
                if let Some(before) = lift.and_then(|lift| lifts.insert(lift, node)) {
                    draft.edge([before, node], None, None)?;
                    draft.edge([node, before], None, None)?;
                }
                Ok(node)
            };
            nodes.push(add().map_err(|why: String| vertex.fault(why))?);
        }
        for lane in level.get("lanes").items()? {
            let [from, to, parameters] = lane.tuple(2, "[from, to, {parameters}]")?;
            draft.notes.ignore_others(&parameters, "a lane", &[]);
            let end = |end: Field<'_>| {
                let (index, count) = (end.index()?, nodes.len());
                let fault =
                    || end.fault(format!("no vertex {index}: {} has {count}, from 0", excerpt(floor)));
                nodes.get(index as usize).copied().ok_or_else(fault)
            };
            draft.edge([end(from)?, end(to)?], None, None).map_err(|why| lane.fault(why))?;
            edges += 1;
        }
    }
    draft.finish("Open-RMF nav graph", edges, settings)
}
