//! Where `solve`, `rank` and `validate` get their problem.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};
use serde::de::DeserializeOwned;

use super::output;
use crate::api::proto::problem::Map as Source;
use crate::api::{location, proto};
use crate::formats::{self, FileError, json, scenario, text};
use crate::model::Map;
use crate::server;

#[derive(clap::Args)]
#[command(next_help_heading = "Problem", group = clap::ArgGroup::new("tasks").required(true))]
pub struct Input {
    /// A MovingAI .map file
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// A MovingAI .scen file. Its agents get the ids 0, 1, ...
    #[arg(long, value_name = "FILE", group = "tasks", requires = "map")]
    scen: Option<PathBuf>,
    /// Take the scenario's first K agents [default: all]
    #[arg(long, value_name = "K", conflicts_with = "request")]
    agents: Option<NonZeroUsize>,
    /// A request in proto3 JSON; - is standard input
    #[arg(long, value_name = "FILE", group = "tasks")]
    request: Option<PathBuf>,
}

/// A map from `--map`, and the id by which the request names it.
pub struct MapFile {
    pub id: String,
    pub map: Map,
}

/// A call's request, which can also be made from a SolveRequest.
pub trait Request: DeserializeOwned + From<proto::SolveRequest> {
    fn problem(&mut self) -> &mut Option<proto::Problem>;
}

impl Input {
    pub fn read<R: Request>(&self) -> anyhow::Result<(R, Option<MapFile>)> {
        let read_map =
            |path| Ok::<_, FileError>(MapFile { id: server::map_id(path), map: formats::read_map(path)? });
        let file = self.map.as_deref().map(read_map).transpose()?;
        let mut request: R = match (&self.request, &self.scen, &file) {
            (Some(path), ..) => text::read_with(path, parse_request)?,
            (None, Some(path), Some(file)) => {
                let problem = proto::Problem {
                    agents: read_agents(path, self.agents.map(NonZeroUsize::get), &file.map)?,
                    ..Default::default()
                };
                proto::SolveRequest { problem: Some(problem), ..Default::default() }.into()
            }
            _ => bail!("give --request, or --map with --scen"),
        };
        if let (Some(file), Some(problem)) = (&file, request.problem()) {
            let has_own = matches!(problem.map, Some(Source::Grid(_) | Source::Roadmap(_)));
            ensure!(!has_own, "the request holds a map of its own; drop that or --map");
            problem.map = Some(Source::MapId(file.id.clone()));
        }
        Ok((request, file))
    }
}

/// The first `count` agents of a scenario, or all.
pub fn read_agents(path: &Path, count: Option<usize>, map: &Map) -> anyhow::Result<Vec<proto::Agent>> {
    let tasks = scenario::read(path)?;
    let count = count.unwrap_or(tasks.len());
    let Some(tasks) = tasks.get(..count) else {
        bail!("{}: --agents is {count}, but the scenario has {}", path.display(), tasks.len());
    };
    if let Some(size) = map.grid().map(|grid| (grid.width(), grid.height()))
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
    Ok(agents.collect())
}

/// The paths of what `solve --json` printed.
pub fn read_plan(path: &Path) -> anyhow::Result<Vec<proto::Path>> {
    Ok(text::read_with(path, json::parse::<proto::SolveResponse>)?.paths)
}

/// The call's own request, or a SolveRequest, so that one file serves every command.
fn parse_request<R: Request>(source: &str) -> Result<R, String> {
    json::parse(source).or_else(|own| match json::parse::<proto::SolveRequest>(source) {
        Ok(request) => Ok(request.into()),
        // Only a SolveRequest has options, so its fault is the one to report.
        Err(as_solve) if own.contains("unknown field `options`") => Err(as_solve),
        Err(_) => Err(own),
    })
}

impl Request for proto::SolveRequest {
    fn problem(&mut self) -> &mut Option<proto::Problem> {
        &mut self.problem
    }
}

impl Request for proto::RankRequest {
    fn problem(&mut self) -> &mut Option<proto::Problem> {
        &mut self.problem
    }
}

impl Request for proto::ValidateRequest {
    fn problem(&mut self) -> &mut Option<proto::Problem> {
        &mut self.problem
    }
}

impl From<proto::SolveRequest> for proto::RankRequest {
    fn from(proto::SolveRequest { problem, options, .. }: proto::SolveRequest) -> Self {
        Self { problem, selector: options.unwrap_or_default().selector, ..Self::default() }
    }
}

impl From<proto::SolveRequest> for proto::ValidateRequest {
    fn from(request: proto::SolveRequest) -> Self {
        Self { problem: request.problem, paths: Vec::new() }
    }
}
