//! `clearway inspect`

mod crossings;
mod jams;
mod reach;
mod rules;
mod section;

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use self::section::section;
use crate::api::answer;
use crate::cbs::Settings;
use crate::cli::flags::LayoutFlags;
use crate::cli::input::{self, FleetFlags, RobotFlags, shift};
use crate::cli::output::{self, Out, count};
use crate::fleet::JamClass;
use crate::formats::site::{self, Site};
use crate::formats::{self, FileError, text};
use crate::model::{Map, Roadmap, VertexId};
use crate::server::{self, Catalogue, LEARNED};

const IGNORED_SHOWN: usize = 100;

/// Without `--robots`, jams are judged on maps of up to this many vertices, for fleets of up to this many robots.
const LARGEST_JUDGED_UNASKED: usize = 100_000;
const MOST_ROBOTS_JUDGED: usize = 1000;

#[derive(clap::Args)]
pub struct InspectArgs {
    /// A map, a ranker or guidance, told apart by content
    file: PathBuf,
    #[command(flatten)]
    layout: LayoutFlags,
    /// Say whether a fleet of this size can jam on the map, and where
    #[arg(long, value_name = "N", value_parser = shift::fleet_size(), help_heading = "Robots")]
    robots: Option<usize>,
    /// Degrees that a robot turns in a step, so that the site's limits on turning count [default: it turns at once]
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true, help_heading = "Robots")]
    turn_rate: Option<f64>,
    /// Robots also drive backwards, so that no turn is over 90 degrees
    #[arg(long, help_heading = "Robots")]
    reverses: bool,
}

pub fn run(
    InspectArgs { file, layout: layout_flags, robots, turn_rate, reverses }: InspectArgs,
) -> anyhow::Result<()> {
    let source = site::read_text(&file)?;
    if formats::ranker::looks_like(&source) {
        let ranker = formats::ranker::parse(&formats::ranker::name_of(&file), &source)
            .map_err(|error| FileError::new(&file, error))?;
        return output::print(|out| output::ranker::describe(out, &ranker, usize::MAX));
    }
    if formats::guidance::looks_like(&source) {
        let guidance = formats::guidance::read(&file)?;
        return output::print(|out| output::guidance::describe(out, &guidance));
    }
    let layout = layout_flags.settings();
    let settings = input::read_options(&server::map_id(&file), &layout);
    let Site { map, facts, notes, .. } = site::from_text(&file, &source, settings)?;
    let (id, map) = (server::map_id(&file), Arc::new(map));
    let fleet =
        RobotFlags { layout: &layout_flags, fleet: &FleetFlags::turning(turn_rate, reverses) }.one(&id, &map);
    // The other sections are worth having even if the flags do not make a robot for this map.
    let fleet = if robots.is_some() { Some(fleet?) } else { fleet.ok() };
    let is_judged = robots.is_some() || map.graph().id_bound() <= LARGEST_JUDGED_UNASKED;
    output::print(|out| {
        summary(out, &id, &map, &facts)?;
        rules::describe(out, &map)?;
        warn_of_reach(out, &map)?;
        warn_of_crowding(out, &map, settings)?;
        map.roadmap().map_or(Ok(()), |roadmap| warn_of_crossings(out, &map, roadmap))?;
        if let Some((fleet, robot)) =
            fleet.as_ref().filter(|_| is_judged).and_then(|it| Some((it, it.agents.first()?)))
        {
            let class = JamClass::new(fleet, robots.unwrap_or(0).max(MOST_ROBOTS_JUDGED));
            jams::describe(out, &map, &class, robot.body.radius, robots)?;
        }
        section(out, "Worth a look", &notes.oddities, |oddity| oddity.clone())?;
        let ignored: Vec<_> = notes.ignored.iter().collect();
        if !ignored.is_empty() {
            writeln!(out, "Ignored in the file:")?;
        }
        output::list(out, &ignored, IGNORED_SHOWN, |(what, times)| format!("{times:>5} x {what}"))
    })
}

fn summary(out: &mut Out, id: &str, map: &Map, facts: &[(&str, String)]) -> io::Result<()> {
    writeln!(out, "Map {id:?}")?;
    let mut line = |label: &str, value: &str| writeln!(out, "  {label:<13}{}", text::printable(value));
    facts.iter().try_for_each(|(label, value)| line(label, value))?;
    if let Some(grid) = map.grid() {
        line("grid", &format!("{} wide, {} high", grid.width(), grid.height()))?;
    }
    if let Some(bounds) = map.geometry().bounds() {
        line("extent", &bounds.to_string())?;
    }
    line("vertices", &map.vertices().count().to_string())?;
    line("moves", &map.graph().edge_count().to_string())?;
    line("fingerprint", &map.fingerprint().to_string())?;
    if let Ok(selection) = Catalogue::new([]).selection(LEARNED, map, Settings::default()) {
        line("ranker", &format!("{} (built in)", answer::selector(&selection)))?;
    }
    if let Some(guidance) = Catalogue::new([]).guidance.learned(map) {
        line("guidance", &format!("{} (built in)", guidance.label()))?;
    }
    Ok(())
}

fn warn_of_reach(out: &mut Out, map: &Map) -> io::Result<()> {
    let parts = reach::parts(map);
    if parts.len() > 1 {
        let heading = format!("The map has {}, with no way between them", count(parts.len(), "part"));
        section(out, &heading, &parts, |part| {
            format!("{} at {}", count(part.size, "place"), name(map, part.first))
        })?;
    }
    // A grid has no one-way moves.
    let Some(traps) = map.roadmap().and_then(|_| reach::traps(map)) else { return Ok(()) };
    for (places, trouble) in [
        (&traps.unreachable, "cannot be reached from"),
        (&traps.inescapable, "cannot be left, to get back to"),
        (&traps.unrelated, "can neither reach nor be reached from"),
    ] {
        let heading = format!("{} {trouble} {}", count(places.len(), "place"), map.describe(traps.core));
        section(out, &heading, places, |&place| map.describe(place))?;
    }
    Ok(())
}

fn warn_of_crowding(out: &mut Out, map: &Map, settings: &site::ReadOptions) -> io::Result<()> {
    let (geometry, width) = (map.geometry(), 2.0 * settings.radius_or_usual());
    if map.grid().is_some() {
        if geometry.bounds().is_some() && settings.cell_size < width {
            writeln!(out, "Cells are closer than a robot's width of {width} m; raise --cell-size.")?;
        }
        return Ok(());
    }
    let too_near = |vertex| {
        let is_beside = |other| other != vertex && geometry.floor(other) == geometry.floor(vertex);
        // Places exactly a width apart are not too near, however their positions were rounded.
        let (other, distance) = geometry.nearest(geometry.position(vertex)?, width - 1e-6, is_beside)?;
        Some((distance, vertex.min(other), vertex.max(other)))
    };
    let mut pairs: Vec<_> = map.vertices().filter_map(too_near).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));
    pairs.dedup();
    let heading =
        format!("Places closer than a robot's width of {width} m, where robots with no radius may touch");
    section(out, &heading, &pairs, |&(distance, a, b)| {
        format!("{} and {}, {distance:.2} m apart", map.describe(a), map.describe(b))
    })
}

fn warn_of_crossings(out: &mut Out, map: &Map, roadmap: &Roadmap) -> io::Result<()> {
    let (mut found, mut seen) = (crossings::find(map, roadmap), HashSet::new());
    // Where many lanes meet, one pair stands for all.
    found.crossings.retain(|at| seen.insert((at.point.to_string(), map.geometry().floor(at.lanes[0].0))));
    let lane = |(from, to)| {
        let id = roadmap.edge_id(from, to).map(|id| format!(" (edge {id:?})")).unwrap_or_default();
        format!("{} to {}{id}", map.describe(from), map.describe(to))
    };
    let heading = "Lanes that cross without a node, where robots with no radius may collide";
    section(out, heading, &found.crossings, |crossing| {
        format!("{} and {}, at {}", lane(crossing.lanes[0]), lane(crossing.lanes[1]), crossing.point)
    })?;
    if !found.is_complete {
        writeln!(out, "Too many lanes lie together to look for every crossing.")?;
    }
    Ok(())
}

/// A cell of a map in metres is given both ways.
fn name(map: &Map, vertex: VertexId) -> String {
    match map.grid().and(map.geometry().position(vertex)) {
        Some(position) => format!("{}, which is {position}", map.describe(vertex)),
        None => map.describe(vertex),
    }
}
