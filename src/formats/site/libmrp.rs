//! libMultiRobotPlanning's YAML: a grid or a roadmap, and agents.

use super::draft::Draft;
use super::{Notes, Settings, Site};
use crate::formats::grid;
use crate::formats::tasks::{Place, Task};
use crate::formats::tree::Field;
use crate::model::{Cell, Grid, Map, Point};

const FORMAT: &str = "libMultiRobotPlanning YAML";

pub fn read(root: &Field<'_>, settings: &Settings) -> Result<Site, String> {
    let is_grid = root.has("map");
    let key = if is_grid { "map" } else { "roadmap" };
    let mut site = if is_grid { grid(&root.get(key))? } else { roadmap(&root.get(key), settings)? };
    site.notes.ignore_others(root, "the file", &[key, "agents"]);

    let place = |field: Field<'_>| {
        if is_grid { cell(&field).map(Place::Cell) } else { field.text().map(Place::Name) }
    };
    let agents = root.get("agents");
    // Those of task assignment have a choice of goals. Taken as idle, they would not move.
    if agents.items()?.any(|agent| agent.has("potentialGoals")) {
        site.notes.ignore("the agents, which have \"potentialGoals\"");
        return Ok(site);
    }
    for (index, agent) in agents.items()?.enumerate() {
        site.notes.ignore_others(&agent, "an agent", &["name", "start", "goal"]);
        site.tasks.push(Task {
            origin: format!("agents[{index}]"),
            robot: agent.get("name").label()?.unwrap_or_else(|| format!("agent{index}")),
            start: place(agent.get("start"))?,
            stops: Vec::new(),
            goal: Some(place(agent.get("goal"))?),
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
    let (mut is_free, index) =
        (vec![true; (width * height) as usize], |Cell { x, y }| (y * width + x) as usize);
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

fn roadmap(roadmap: &Field<'_>, settings: &Settings) -> Result<Site, String> {
    let mut draft = Draft::default();
    draft.notes.ignore_others(
        roadmap,
        "the roadmap",
        &["undirected", "allow_wait_actions", "vertices", "edges"],
    );
    let is_undirected = roadmap.get("undirected").flag()?;
    if roadmap.get("allow_wait_actions").given().map(|waits| waits.flag()).transpose()? == Some(false) {
        draft.notes.ignore("that \"allow_wait_actions\" is false: robots may always wait");
    }
    let mut has_vertices = false;
    for (id, vertex) in roadmap.get("vertices").entries()? {
        let [x, y] = vertex.tuple(2, "[x, y]")?;
        draft
            .node(id, Some(Point { x: x.number()?, y: y.number()? }), None)
            .map_err(|why| vertex.fault(why))?;
        has_vertices = true;
    }
    let edges = roadmap.get("edges");
    for edge in edges.items()? {
        let [from, to] = edge.tuple(2, "[from, to]")?.map(|end| {
            let id = end.text()?;
            if has_vertices { draft.find(&id) } else { draft.find_or_add(&id) }.map_err(|why| end.fault(why))
        });
        let (from, to) = (from?, to?);
        for ends in [[from, to]].into_iter().chain(is_undirected.then_some([to, from])) {
            draft.edge(ends, None, None).map_err(|why| edge.fault(why))?;
        }
    }
    draft.finish(FORMAT, edges.items()?.len(), settings)
}

fn cell(field: &Field<'_>) -> Result<Cell, String> {
    let [x, y] = field.tuple(2, "[x, y]")?;
    Ok(Cell { x: x.index()?, y: y.index()? })
}
