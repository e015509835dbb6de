//! `clearway inspect`

use std::io::{self, Write};
use std::path::PathBuf;

use super::describe;
use super::output::{self, Out, count};
use crate::api::answer;
use crate::cbs::Settings;
use crate::formats::{self, FileError, text};
use crate::model::{IdVec, Map, VertexId};
use crate::server::{self, Catalogue, LEARNED};

#[derive(clap::Args)]
pub struct Args {
    /// A map or a ranker, told apart by content
    file: PathBuf,
}

pub fn run(Args { file }: Args) -> anyhow::Result<()> {
    let source = text::read(&file)?;
    if formats::ranker::looks_like(&source) {
        let ranker = formats::ranker::parse(&formats::ranker::name_of(&file), &source)
            .map_err(|error| FileError::new(&file, error))?;
        return output::print(|out| describe::ranker(out, &ranker, usize::MAX));
    }
    let map = formats::map::parse(&source).map_err(|error| FileError::new(&file, error))?;
    output::print(|out| describe_map(out, &server::map_id(&file), &map))
}

fn describe_map(out: &mut Out, id: &str, map: &Map) -> io::Result<()> {
    writeln!(out, "Map {id:?}")?;
    if let Some(grid) = map.grid() {
        writeln!(out, "  grid         {} wide, {} high", grid.width(), grid.height())?;
    }
    writeln!(out, "  vertices     {}", map.vertices().count())?;
    writeln!(out, "  moves        {}", map.graph().edge_count())?;
    writeln!(out, "  fingerprint  {}", map.fingerprint())?;
    if let Ok(selection) = Catalogue::new([]).selection(LEARNED, map, Settings::default()) {
        writeln!(out, "  ranker       {} (built in)", answer::selector(&selection))?;
    }
    let mut parts = parts(map);
    parts.sort_by_key(|part| std::cmp::Reverse(part.size));
    if parts.len() > 1 {
        writeln!(out, "The map has {}, with no way between them:", count(parts.len(), "part"))?;
        output::list(out, &parts, 5, |part| {
            format!("{} at {}", count(part.size, "place"), map.describe(part.first))
        })?;
    }
    Ok(())
}

/// Vertices that moves join, whichever way the moves go.
struct Part {
    first: VertexId,
    size: usize,
}

fn parts(map: &Map) -> Vec<Part> {
    let graph = map.graph();
    let mut seen = IdVec::<VertexId, _>::filled(false, graph.id_bound());
    let mut parts = Vec::new();
    for first in map.vertices() {
        let (mut open, mut size) = (vec![first], 0);
        while let Some(vertex) = open.pop() {
            if !std::mem::replace(&mut seen[vertex], true) {
                size += 1;
                open.extend(
                    graph.successors(vertex).iter().chain(graph.predecessors(vertex)).filter(|&&v| !seen[v]),
                );
            }
        }
        if size > 0 {
            parts.push(Part { first, size });
        }
    }
    parts
}
