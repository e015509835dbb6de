//! Where `solve`, `rank`, `validate` and `view` get their problem.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{bail, ensure};
use serde::de::DeserializeOwned;

use super::flags::Reading;
use super::{fleet, output};
use crate::api::proto;
use crate::api::proto::problem::Map as Source;
use crate::formats::{FileError, json, site, text};
use crate::model::Map;
use crate::server;

#[derive(clap::Args)]
#[command(next_help_heading = "Problem", group = clap::ArgGroup::new("source").required(true).multiple(true))]
pub struct Input {
    /// A map: MovingAI, LIF, Open-RMF, Nav2, openTCS, ROS, libMultiRobotPlanning, or a CSV of edges
    #[arg(long, value_name = "FILE", group = "source")]
    map: Option<PathBuf>,
    /// A MovingAI scenario, or a CSV of tasks: robot, start, goal, stops [default: the map's own agents]
    #[arg(long, visible_alias = "tasks", value_name = "FILE", requires = "map", conflicts_with = "request")]
    scen: Option<PathBuf>,
    /// Take only the first K agents [default: all]
    #[arg(long, value_name = "K", conflicts_with = "request")]
    agents: Option<NonZeroUsize>,
    /// A request in proto3 JSON; - is standard input
    #[arg(long, value_name = "FILE", group = "source")]
    request: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

/// A map from `--map`, and the id by which the request names it.
pub struct MapFile {
    pub id: String,
    pub map: Arc<Map>,
}

/// A call's request, which can also be made from a SolveRequest.
pub trait Request: DeserializeOwned + From<proto::SolveRequest> {
    fn problem(&mut self) -> &mut Option<proto::Problem>;
}

impl Input {
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let image = self.map.as_deref().and_then(site::companion);
        self.map.iter().chain(&self.scen).chain(&self.request).cloned().chain(image)
    }

    pub fn read<R: Request>(&self) -> anyhow::Result<(R, Option<MapFile>)> {
        let read = |path| read_site(path, &self.reading.settings()).map(|site| (path, site));
        let site = self.map.as_deref().map(read).transpose()?;
        let count = self.agents.map(NonZeroUsize::get);
        let request_for = |agents| {
            let problem = proto::Problem { agents, ..Default::default() };
            proto::SolveRequest { problem: Some(problem), ..Default::default() }.into()
        };
        let mut request: R = match (&self.request, &self.scen, &site) {
            (Some(path), ..) => text::read_with(path, parse_request)?,
            (None, Some(path), Some((_, site))) => request_for(fleet::read(path, count, &site.map)?),
            (None, None, Some((path, site))) if !site.tasks.is_empty() => {
                request_for(fleet::of_tasks(path, &site.tasks, count, &site.map)?)
            }
            _ => bail!("the map has no agents of its own; give --scen, --tasks or --request"),
        };
        let file = site.map(|(path, site)| MapFile { id: server::map_id(path), map: Arc::new(site.map) });
        if let (Some(file), Some(problem)) = (&file, request.problem()) {
            let has_own = matches!(problem.map, Some(Source::Grid(_) | Source::Roadmap(_)));
            ensure!(!has_own, "the request holds a map of its own; drop that or --map");
            problem.map = Some(Source::MapId(file.id.clone()));
        }
        Ok((request, file))
    }
}

pub fn read_site(path: &Path, settings: &site::Settings) -> Result<site::Site, FileError> {
    let site = site::read(path, settings)?;
    site.notes.warnings().for_each(|oddity| output::warn(format_args!("{}: {oddity}", path.display())));
    Ok(site)
}

/// The paths of what `solve --json` printed.
pub fn read_plan(path: &Path) -> anyhow::Result<Vec<proto::Path>> {
    Ok(read_answer(path)?.paths)
}

/// All of what `solve --json` printed.
pub fn read_answer(path: &Path) -> anyhow::Result<proto::SolveResponse> {
    Ok(text::read_with(path, json::parse)?)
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
