//! VDMA's Layout Interchange Format. Version 2 nests its layouts under `origins`.

use std::collections::{BTreeSet, HashSet};

use crate::formats::excerpt;
use crate::formats::site::builder::RoadmapBuilder;
use crate::formats::site::{ReadOptions, Site};
use crate::formats::syntax::tree::Field;
use crate::model::{Point, VertexId};

/// The keys that list the vehicle types allowed on a node or an edge, in versions 1 and 2.
const NODE_TYPES: [&str; 2] = ["vehicleTypeNodeProperties", "mobileRobotTypeNodeProperties"];
const EDGE_TYPES: [&str; 2] = ["vehicleTypeEdgeProperties", "mobileRobotTypeEdgeProperties"];

/// The keys that are not reported as ignored: those that are read, and those that only describe.
#[rustfmt::skip]
mod known {
    pub const LAYOUT: &[&str] = &["layoutId", "layoutName", "layoutVersion", "layoutLevelId",
        "layoutDescription", "layoutDescriptor", "nodes", "edges", "stations"];
    pub const NODE: &[&str] = &["nodeId", "nodeName", "nodeDescription", "nodeDescriptor", "mapId",
        "nodePosition", super::NODE_TYPES[0], super::NODE_TYPES[1]];
    pub const EDGE: &[&str] = &["edgeId", "edgeName", "edgeDescription", "edgeDescriptor", "startNodeId",
        "endNodeId", super::EDGE_TYPES[0], super::EDGE_TYPES[1]];
    pub const STATION: &[&str] = &["stationId", "stationName", "stationDescription", "stationDescriptor",
        "interactionNodeIds"];
    pub const TYPE: &[&str] = &["vehicleTypeId", "mobileRobotTypeId", "mobileRobotTypes"];
}

#[derive(Default)]
struct LifReader<'a> {
    builder: RoadmapBuilder,
    wanted: Option<&'a str>,
    types: BTreeSet<String>,
    /// The nodes that the wanted type may not use.
    closed: HashSet<String>,
}

pub fn read(root: &Field<'_>, options: &ReadOptions) -> Result<Site, String> {
    let mut reader = LifReader { wanted: options.vehicle_type.as_deref(), ..LifReader::default() };
    reader.builder.notes.ignore_others(
        root,
        "the file",
        &["$schema", "metaInformation", "layouts", "origins"],
    );
    let mut layouts: Vec<_> = root.get("layouts").items()?.collect();
    for origin in root.get("origins").items()? {
        layouts.extend(origin.get("layouts").items()?);
    }
    // An edge may end in a later layout.
    for layout in &layouts {
        reader.builder.notes.ignore_others(layout, "a layout", known::LAYOUT);
        let map_ids = layout.get("nodes").items()?.map(|node| node.get("mapId"));
        let names = map_ids.chain([layout.get("layoutLevelId"), layout.get("layoutId")]);
        let level = names.map(Field::label).find_map(Result::transpose).transpose()?;
        layout.get("nodes").items()?.try_for_each(|node| reader.node(&node, level.as_deref()))?;
    }
    let (mut edges, mut stations) = (0, 0);
    for layout in &layouts {
        edges += layout.get("edges").items()?.len();
        stations += layout.get("stations").items()?.len();
        layout.get("edges").items()?.try_for_each(|edge| reader.edge(&edge))?;
        layout.get("stations").items()?.try_for_each(|station| reader.station(&station))?;
    }

    let LifReader { mut builder, wanted, types, .. } = reader;
    let listed = types.iter().take(20).map(|name| excerpt(name)).collect::<Vec<_>>().join(", ");
    match wanted {
        Some(wanted) if !builder.has_edges() => {
            let (wanted, listed) = (excerpt(wanted), if types.is_empty() { "none" } else { &listed });
            let advice = format!("choose another, or leave --vehicle-type out. The file has: {listed}");
            return Err(format!("no edge is open to the vehicle type {wanted}; {advice}"));
        }
        None if types.len() > 1 => {
            let oddity = "every vehicle type's nodes and edges are open; set --vehicle-type";
            builder.notes.oddities.push(oddity.into());
        }
        _ => {}
    }
    let mut site = builder.finish("VDMA LIF", edges, options)?;
    site.facts.push(("stations", stations.to_string()));
    site.facts.extend((!types.is_empty()).then_some(("vehicles", listed)));
    Ok(site)
}

impl LifReader<'_> {
    fn node(&mut self, node: &Field<'_>, level: Option<&str>) -> Result<(), String> {
        self.builder.notes.ignore_others(node, "a node", known::NODE);
        let id = node.get("nodeId").text()?;
        if !self.is_open(node, NODE_TYPES, "a node")? {
            self.closed.insert(id);
            return Ok(());
        }
        let position = node.get("nodePosition");
        let position = Point { x: position.get("x").number()?, y: position.get("y").number()? };
        let floor = node.get("mapId").label()?;
        let vertex = self.builder.node(&id, Some(position), floor.as_deref().or(level));
        let vertex = vertex.map_err(|why| node.fault(why))?;
        self.name(node.get("nodeName"), vertex)
    }

    fn edge(&mut self, edge: &Field<'_>) -> Result<(), String> {
        self.builder.notes.ignore_others(edge, "an edge", known::EDGE);
        let ends = (self.find(&edge.get("startNodeId"))?, self.find(&edge.get("endNodeId"))?);
        match (self.is_open(edge, EDGE_TYPES, "an edge")?, ends) {
            (true, (Some(from), Some(to))) => {
                let id = edge.get("edgeId").label()?;
                self.builder.edge([from, to], false, id.as_deref(), None).map_err(|why| edge.fault(why))?;
            }
            (true, _) => self.builder.notes.ignore("an edge at a node that is closed to the vehicle type"),
            (false, _) => {}
        }
        Ok(())
    }

    fn station(&mut self, station: &Field<'_>) -> Result<(), String> {
        self.builder.notes.ignore_others(station, "a station", known::STATION);
        let names = [station.get("stationId"), station.get("stationName")];
        for node in station.get("interactionNodeIds").items()? {
            if let Some(node) = self.find(&node)? {
                names.iter().try_for_each(|name| self.name(name.clone(), node))?;
            }
        }
        Ok(())
    }

    fn name(&mut self, field: Field<'_>, node: VertexId) -> Result<(), String> {
        let Some(name) = field.clone().label()? else { return Ok(()) };
        self.builder.name(&name, node).map_err(|why| field.fault(why))
    }

    /// `None` if the node is closed.
    fn find(&self, field: &Field<'_>) -> Result<Option<VertexId>, String> {
        let id = field.text()?;
        (!self.closed.contains(&id))
            .then(|| self.builder.find(&id))
            .transpose()
            .map_err(|why| field.fault(why))
    }

    fn is_open(&mut self, part: &Field<'_>, lists: [&str; 2], what: &str) -> Result<bool, String> {
        let mut is_open = self.wanted.is_none();
        for entry in part.get(lists[0]).items()?.chain(part.get(lists[1]).items()?) {
            let types = types_of(&entry)?;
            let is_listed = |wanted: &str| types.iter().any(|name| name.trim().eq_ignore_ascii_case(wanted));
            if self.wanted.map(str::trim).is_none_or(is_listed) {
                is_open = true;
                self.builder.notes.ignore_others(&entry, what, known::TYPE);
            }
            self.types.extend(types);
        }
        if !is_open {
            self.builder.notes.ignore(format!("{what} that is closed to the vehicle type"));
        }
        Ok(is_open)
    }
}

/// A type of version 2 is named `manufacturer.seriesName`.
fn types_of(entry: &Field<'_>) -> Result<Vec<String>, String> {
    let ids = [entry.get("vehicleTypeId").label()?, entry.get("mobileRobotTypeId").label()?];
    let pair = |kind: Field<'_>| {
        Ok(format!("{}.{}", kind.get("manufacturer").text()?, kind.get("seriesName").text()?))
    };
    ids.into_iter().flatten().map(Ok).chain(entry.get("mobileRobotTypes").items()?.map(pair)).collect()
}
