//! A file of tasks, as the agents of a request.

use std::path::Path;

use anyhow::{anyhow, bail};

use crate::api::proto::location::Kind;
use crate::api::{location, proto};
use crate::cli::output;
use crate::formats::tasks::{self, GivenPlace, RobotTask};
use crate::formats::{FileError, excerpt, scenario, text};
use crate::model::{Cell, Map, Point};

const SWAPPED: &str = "; x and y look swapped: the other way round, every place in the file is on the map";

/// The first `count` agents of a scenario or a CSV, or all. `map` is `None` if only a server has it. `body` has
/// what a row leaves out of a body of its own.
pub fn read(
    path: &Path,
    count: Option<usize>,
    map: Option<&Map>,
    body: &proto::Body,
) -> anyhow::Result<Vec<proto::Agent>> {
    let source = text::read(path)?;
    if !tasks::looks_like(&source) && scenario::looks_like(&source) {
        let tasks = scenario::parse(&source).map_err(|error| FileError::new(path, error))?;
        return Ok(of_scenario(path, first(path, &tasks, count)?, map));
    }
    // As on a roadmap, two numbers are metres. A server whose map has none refuses them.
    let unknown = Map::from_roadmap(Vec::new(), &[]);
    let sheet =
        tasks::parse(&source, map.unwrap_or(&unknown)).map_err(|error| FileError::new(path, error))?;
    for heading in &sheet.unused_columns {
        output::warn(format_args!("{}: the column {} is ignored", path.display(), excerpt(heading)));
    }
    of_tasks(path, &sheet.tasks, count, map, body)
}

pub fn of_tasks(
    path: &Path,
    tasks: &[RobotTask],
    count: Option<usize>,
    map: Option<&Map>,
    body: &proto::Body,
) -> anyhow::Result<Vec<proto::Agent>> {
    let tasks = first(path, tasks, count)?;
    map.map_or(Ok(()), |map| check_places(path, tasks, map))?;
    Ok(tasks.iter().map(|task| agent(task, body)).collect())
}

/// Here a fault can be given with its line.
fn check_places(path: &Path, tasks: &[RobotTask], map: &Map) -> anyhow::Result<()> {
    let fits_swapped = |(field, place)| {
        let place = swapped(place);
        fault(map, field, &place).is_none() && snap_warning(map, &place).is_none()
    };
    let hint = if tasks.iter().flat_map(places).all(fits_swapped) { SWAPPED } else { "" };
    for task in tasks {
        for (field, place) in places(task) {
            let message = |trouble: String| {
                let (file, robot) = (path.display(), excerpt(&task.robot));
                let hint = if trouble.contains("swapped") { "" } else { hint };
                format!("{file}: {}: agent {robot}: {field} {trouble}{hint}", task.origin)
            };
            if let Some(fault) = fault(map, field, place) {
                bail!(message(fault));
            }
            snap_warning(map, place).map(message).into_iter().for_each(output::warn);
        }
    }
    Ok(())
}

fn agent(task: &RobotTask, body: &proto::Body) -> proto::Agent {
    let stop = |(place, dwell): &(GivenPlace, _)| proto::Stop {
        location: Some(encode(place)),
        dwell_steps: *dwell,
        ..Default::default()
    };
    let has_body = task.radius.is_some() || task.turn_rate.is_some() || task.vehicle_type.is_some();
    let own_body = || proto::Body {
        radius: task.radius.or(body.radius),
        turn_rate: task.turn_rate.unwrap_or(body.turn_rate),
        reverses: body.reverses,
        motion: body.motion,
        r#type: task.vehicle_type.as_ref().unwrap_or(&body.r#type).clone(),
    };
    proto::Agent {
        id: task.robot.clone(),
        start: Some(encode(&task.start)),
        goal: task.goal.as_ref().map(encode),
        stops: task.stops.iter().map(stop).collect(),
        body: has_body.then(own_body),
        weight: task.weight.unwrap_or(0),
        ..Default::default()
    }
}

fn of_scenario(path: &Path, tasks: &[scenario::ScenarioTask], map: Option<&Map>) -> Vec<proto::Agent> {
    if let Some(size) = map.and_then(Map::grid).map(|grid| (grid.width(), grid.height()))
        && let Some((width, height)) = tasks.iter().map(|task| task.map_size).find(|&drawn| drawn != size)
    {
        let sizes = format!("is for a {width} x {height} map, but the map is {} x {}", size.0, size.1);
        output::warn(format_args!("{} {sizes}", path.display()));
    }
    let agents = tasks.iter().enumerate().map(|(index, task)| proto::Agent {
        id: index.to_string(),
        start: Some(location::of_cell(task.start)),
        goal: Some(location::of_cell(task.goal)),
        ..Default::default()
    });
    agents.collect()
}

fn first<'t, T>(path: &Path, tasks: &'t [T], count: Option<usize>) -> anyhow::Result<&'t [T]> {
    let count = count.unwrap_or(tasks.len());
    let too_few = || anyhow!("{}: --agents is {count}, but the scenario has {}", path.display(), tasks.len());
    tasks.get(..count).ok_or_else(too_few)
}

fn places(task: &RobotTask) -> impl Iterator<Item = (&'static str, &GivenPlace)> {
    let stops = task.stops.iter().map(|(place, _)| ("stop", place));
    [("start", &task.start)].into_iter().chain(stops).chain(task.goal.iter().map(|goal| ("goal", goal)))
}

/// Why a place is refused. A request's point snaps from any distance, but a file's must be on the map.
pub(super) fn fault(map: &Map, field: &str, place: &GivenPlace) -> Option<String> {
    if let (&GivenPlace::Point(point), Some(bounds)) = (place, map.geometry().bounds())
        && bounds.distance(point) > location::NEAR
    {
        return Some(format!("{point} is off the map, whose places lie from {bounds}"));
    }
    match field {
        "start" => location::decode(map, Some(&encode(place))).err(),
        _ => location::decode_place(map, Some(&encode(place))).err(),
    }
}

/// A warning, if a point snaps to a vertex that is not near it.
fn snap_warning(map: &Map, place: &GivenPlace) -> Option<String> {
    let &GivenPlace::Point(point) = place else { return None };
    location::far_snap(map, point)
}

fn swapped(place: &GivenPlace) -> GivenPlace {
    match *place {
        GivenPlace::Cell(Cell { x, y }) => GivenPlace::Cell(Cell { x: y, y: x }),
        GivenPlace::Point(Point { x, y }) => GivenPlace::Point(Point { x: y, y: x }),
        GivenPlace::Name(_) => place.clone(),
    }
}

pub(super) fn encode(place: &GivenPlace) -> proto::Location {
    match *place {
        GivenPlace::Cell(cell) => location::of_cell(cell),
        GivenPlace::Point(Point { x, y }) => {
            proto::Location { kind: Some(Kind::Point(proto::Point { x, y })) }
        }
        GivenPlace::Name(ref name) => location::of_node(name),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::site::{self, ReadOptions};

    #[test]
    fn stops_and_an_empty_goal_reach_the_request() {
        let map = site::read("examples/warehouse.lif.json".as_ref(), &ReadOptions::default()).unwrap().map;
        let agents = read("examples/rounds.csv".as_ref(), None, Some(&map), &proto::Body::default()).unwrap();
        let stop = |name, dwell_steps| proto::Stop {
            location: Some(location::of_node(name)),
            dwell_steps,
            ..Default::default()
        };
        assert_eq!(agents[0].stops, [stop("rack-a", 2), stop("rack-b", 0)]);
        assert_eq!((agents[2].id.as_str(), &agents[2].goal), ("tug-3", &None));
    }
}
