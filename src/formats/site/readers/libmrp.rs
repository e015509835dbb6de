//! libMultiRobotPlanning's YAML: a grid or a roadmap, and agents.

use crate::formats::grid;
use crate::formats::site::builder::RoadmapBuilder;
use crate::formats::site::contents::Notes;
use crate::formats::site::{ReadOptions, Site};
use crate::formats::syntax::tree::Field;
use crate::formats::tasks::{GivenPlace, RobotTask};
use crate::model::{Cell, Grid, Map, Point};

const FORMAT: &str = "libMultiRobotPlanning YAML";

pub fn read(root: &Field<'_>, options: &ReadOptions) -> Result<Site, String> {
    let is_grid = root.has("map");
    let key = if is_grid { "map" } else { "roadmap" };
    let mut site = if is_grid { grid(&root.get(key))? } else { roadmap(&root.get(key), options)? };
    site.notes.ignore_others(root, "the file", &[key, "agents"]);

    let place = |field: Field<'_>| {
        if is_grid { cell(&field).map(GivenPlace::Cell) } else { field.text().map(GivenPlace::Name) }
    };
    let agents = root.get("agents");
    // In a task assignment problem an agent has a choice of goals. Read as idle, it would not move.
    if agents.items()?.any(|agent| agent.has("potentialGoals")) {
        site.notes.ignore("the agents, which have \"potentialGoals\"");
        return Ok(site);
    }
    for (index, agent) in agents.items()?.enumerate() {
        site.notes.ignore_others(&agent, "an agent", &["name", "start", "goal"]);
        site.tasks.push(RobotTask {
            origin: format!("agents[{index}]"),
            robot: agent.get("name").label()?.unwrap_or_else(|| format!("agent{index}")),
            start: place(agent.get("start"))?,
            stops: Vec::new(),
            goal: Some(place(agent.get("goal"))?),
            radius: None,
            turn_rate: None,
            vehicle_type: None,
            weight: None,
        });
    }
    site.facts.push(("agents", site.tasks.len().to_string()));
    Ok(site)
}

fn grid(map: &Field<'_>) -> Result<Site, String> {
    let mut notes = Notes::default();
    notes.ignore_others(map, "the map", &["dimensions", "obstacles"]);
    let Cell { x: width, y: height } = cell(&map.get("dimensions"))?;
    grid::check_size(width as usize, height as usize).map_err(|why| map.get("dimensions").fault(why))?;
    if !map.has("obstacles") {
        return Err(map.fault("it has no \"obstacles\"; write obstacles: [] if there are none"));
    }
    let mut is_free = vec![true; (width * height) as usize];
    let index = |Cell { x, y }| (y * width + x) as usize;
    for obstacle in map.get("obstacles").items()? {
        // Some files fence the grid in from outside.
        let [x, y] = obstacle.tuple(2, "[x, y]")?;
        if (0.0..width.into()).contains(&x.number()?) && (0.0..height.into()).contains(&y.number()?) {
            is_free[index(cell(&obstacle)?)] = false;
        } else {
            notes.ignore("an obstacle that is off the grid");
        }
    }
    let mut site =
        Site::new(FORMAT, Map::from_grid(Grid::new(width, height, |cell| is_free[index(cell)])), notes);
    site.facts.push(("obstacles", map.get("obstacles").items()?.len().to_string()));
    Ok(site)
}

fn roadmap(roadmap: &Field<'_>, options: &ReadOptions) -> Result<Site, String> {
    let mut builder = RoadmapBuilder::default();
    let known = ["undirected", "allow_wait_actions", "vertices", "edges", "conflicts"];
    builder.notes.ignore_others(roadmap, "the roadmap", &known);
    let is_undirected = roadmap.get("undirected").flag()?;
    if roadmap.get("allow_wait_actions").given().map(|waits| waits.flag()).transpose()? == Some(false) {
        builder.notes.leave_unheeded("that \"allow_wait_actions\" is false: robots may always wait");
    }
    if roadmap.get("conflicts").is_in_use() {
        builder.notes.leave_unheeded("the roadmap's list of \"conflicts\": give the robots a radius instead");
    }
    let mut has_vertices = false;
    for (id, vertex) in roadmap.get("vertices").entries()? {
        let [x, y] = vertex.tuple(2, "[x, y]")?;
        let position = Point { x: x.number()?, y: y.number()? };
        builder.node(id, Some(position), None).map_err(|why| vertex.fault(why))?;
        has_vertices = true;
    }
    let edges = roadmap.get("edges");
    for edge in edges.items()? {
        let [from, to] = edge.tuple(2, "[from, to]")?.map(|end| {
            let id = end.text()?;
            let node = if has_vertices { builder.find(&id) } else { builder.find_or_add(&id) };
            node.map_err(|why| end.fault(why))
        });
        builder.edge([from?, to?], is_undirected).map_err(|why| edge.fault(why))?;
    }
    builder.finish(FORMAT, edges.items()?.len(), options)
}

fn cell(field: &Field<'_>) -> Result<Cell, String> {
    let [x, y] = field.tuple(2, "[x, y]")?;
    Ok(Cell { x: x.index()?, y: y.index()? })
}
