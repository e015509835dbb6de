//! Where `solve`, `rank`, `validate` and `view` get their problem.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{bail, ensure};
use serde::de::DeserializeOwned;

use super::agents;
use super::fleet::FleetFlags;
use crate::api::proto;
use crate::api::proto::problem::Map as Source;
use crate::cli::flags::LayoutFlags;
use crate::cli::output;
use crate::formats::{FileError, json, site, text};
use crate::server::{self, NamedMap};

#[derive(clap::Args)]
#[command(next_help_heading = "Problem", group = clap::ArgGroup::new("source").required(true).multiple(true))]
pub struct ProblemFlags {
    /// A map: MovingAI, LIF, Open-RMF, Nav2, openTCS, ROS, libMultiRobotPlanning, or a CSV of edges
    #[arg(long, value_name = "FILE", group = "source")]
    map: Option<PathBuf>,
    /// A map that the server has loaded. With --map too, that file serves only to read tasks and draw pages
    #[arg(long, value_name = "ID", group = "source")]
    map_id: Option<String>,
    /// A MovingAI scenario, or a CSV of tasks: robot, start, goal, stops [default: the map's own agents]
    #[arg(long, visible_alias = "tasks", value_name = "FILE", conflicts_with = "request")]
    scen: Option<PathBuf>,
    /// Take only the first K agents [default: all]
    #[arg(long, value_name = "K", conflicts_with = "request")]
    agents: Option<NonZeroUsize>,
    /// A request in proto3 JSON; - is standard input
    #[arg(long, value_name = "FILE", group = "source")]
    request: Option<PathBuf>,
    #[command(flatten)]
    layout: LayoutFlags,
    #[command(flatten)]
    fleet: FleetFlags,
}

impl ProblemFlags {
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let layout = self.layout.settings();
        let companions = self.map.as_deref().map(|map| site::companions(map, layout.of(&self.id_of(map))));
        self.map.iter().chain(&self.scen).chain(&self.request).cloned().chain(companions.unwrap_or_default())
    }

    fn id_of(&self, map: &Path) -> String {
        self.map_id.clone().unwrap_or_else(|| server::map_id(map))
    }

    /// Whether a server has the map, so that the file of `--map` need not be sent.
    pub fn names_map(&self) -> bool {
        self.map_id.is_some()
    }

    /// A call's request, whose problem is in the field that `problem` gives.
    pub fn read<R: DeserializeOwned + From<proto::SolveRequest>>(
        &self,
        problem: fn(&mut R) -> &mut Option<proto::Problem>,
    ) -> anyhow::Result<(R, Option<NamedMap>)> {
        let layout = self.layout.settings();
        let read = |path| read_site(path, read_options(&self.id_of(path), &layout)).map(|site| (path, site));
        let site = self.map.as_deref().map(read).transpose()?;
        let count = self.agents.map(NonZeroUsize::get);
        let request_for = |agents| {
            let problem = proto::Problem { agents, ..Default::default() };
            proto::SolveRequest { problem: Some(problem), ..Default::default() }.into()
        };
        let body = self.fleet.body(proto::Body::default());
        let mut request: R = match (&self.request, &self.scen, &site) {
            (Some(path), ..) => text::read_with(path, parse_request)?,
            (None, Some(path), site) => {
                request_for(agents::read(path, count, site.as_ref().map(|(_, site)| &site.map), &body)?)
            }
            (None, None, Some((path, site))) if !site.tasks.is_empty() => {
                request_for(agents::of_tasks(path, &site.tasks, count, Some(&site.map), &body)?)
            }
            _ => bail!("the map has no agents of its own; give --scen, --tasks or --request"),
        };
        let file = site.map(|(path, site)| (self.id_of(path), Arc::new(site.map)));
        if let Some(problem) = problem(&mut request) {
            if let Some(id) = file.as_ref().map(|(id, _)| id).or(self.map_id.as_ref()) {
                let has_own = matches!(problem.map, Some(Source::Grid(_) | Source::Roadmap(_)));
                let flag = if self.names_map() { "--map-id" } else { "--map" };
                ensure!(!has_own, "the request holds a map of its own; drop that or {flag}");
                problem.map = Some(Source::MapId(id.clone()));
            }
            self.fleet.apply(&self.layout, problem);
        }
        Ok((request, file))
    }
}

pub fn read_site(path: &Path, options: &site::ReadOptions) -> Result<site::Site, FileError> {
    let site = site::read(path, options)?;
    site.notes.warnings().for_each(|oddity| output::warn(format_args!("{}: {oddity}", path.display())));
    Ok(site)
}

/// Warns if other maps have settings of their own and this one has none, since its id may be misspelt there.
pub fn read_options<'l>(id: &str, layout: &'l site::LayoutSettings) -> &'l site::ReadOptions {
    if !layout.by_map.is_empty() && !layout.by_map.contains_key(id) {
        output::warn(format_args!("no map setting is for {id:?}, so it is read with the general ones"));
    }
    layout.of(id)
}

/// Reads what `solve --json` printed.
pub fn read_answer(path: &Path) -> anyhow::Result<proto::SolveResponse> {
    Ok(text::read_with(path, json::parse)?)
}

/// The call's own request, or a SolveRequest, so that one file serves every command.
fn parse_request<R: DeserializeOwned + From<proto::SolveRequest>>(source: &str) -> Result<R, String> {
    json::parse(source).or_else(|own| match json::parse::<proto::SolveRequest>(source) {
        Ok(request) => Ok(request.into()),
        // Only a SolveRequest has options, so its fault is the one to report.
        Err(as_solve) if own.contains("unknown field `options`") => Err(as_solve),
        Err(_) => Err(own),
    })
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
