//! Says for how many robots a site is in the class on which no jam can last.

use std::io::{self, Write};

use super::section::section;
use crate::cli::output::{Out, count};
use crate::fleet::JamClass;
use crate::model::{Map, VertexId};

/// `robots` is the size of fleet that the user asked about.
pub fn describe(
    out: &mut Out,
    map: &Map,
    class: &JamClass,
    radius: f64,
    robots: Option<usize>,
) -> io::Result<()> {
    let stations = map.roadmap().into_iter().flat_map(|roadmap| roadmap.names());
    let stations = stations.filter(|(name, _)| !map.restrictions().locked.contains(*name));
    let mut stops = Vec::from_iter(stations.flat_map(|(_, nodes)| nodes.iter().copied()));
    let what = if stops.is_empty() { "place" } else { "station" };
    if stops.is_empty() {
        stops.extend(map.vertices().filter(|&place| map.may_wait(place)));
    }
    let outside = class.unsure_places(1, &stops);
    stops.retain(|stop| outside.binary_search(stop).is_err());

    let capacity = class.capacity(&stops);
    let at_least = if capacity == class.most_robots { "at least " } else { "up to " };
    let size = if radius > 0.0 { format!("of radius {radius} m") } else { "that are points".into() };
    writeln!(out, "Jams:")?;
    writeln!(out, "  Robots {size} can be left standing at {}.", count(class.core.len(), "place"))?;
    match capacity {
        0 => writeln!(out, "  No fleet is proved free of jams.")?,
        _ => writeln!(out, "  No jam can last with {at_least}{}.", count(capacity, "robot"))?,
    }
    let name = |&place: &VertexId| map.describe(place);
    let heading = format!(
        "That leaves out {}, which not every robot can get to and back from",
        count(outside.len(), what)
    );
    section(out, &heading, &outside, name)?;
    match robots {
        Some(robots) if robots <= capacity => writeln!(out, "A fleet of {robots} is in the class."),
        Some(robots) if robots > class.core.len() => {
            writeln!(out, "A fleet of {robots} is not in the class: it has no room.")
        }
        Some(robots) => {
            let heading =
                format!("A fleet of {robots} is not in the class. Robots may find no room to pass at");
            section(out, &heading, &class.unsure_places(robots, &stops), name)
        }
        None => Ok(()),
    }
}
