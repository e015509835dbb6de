//! Where `train` and `evaluate` get their instances.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};

use super::{flags, input};
use crate::api::proto::problem::Map as Source;
use crate::api::{self, json, location, proto};
use crate::formats::{self, FileError, ParseError, text};
use crate::model::{Map, Problem, VertexId};
use crate::server::{self, Catalogue};
use crate::training::Site;

#[derive(clap::Args)]
#[command(next_help_heading = "Instances")]
pub struct Sources {
    /// MovingAI .map files. Starts and goals are uniform, unless --scen or --requests gives them
    #[arg(long = "map", value_name = "FILE", num_args = 1..)]
    maps: Vec<PathBuf>,
    /// MovingAI .scen files for the one --map
    #[arg(long = "scen", value_name = "FILE", num_args = 1.., requires = "maps")]
    scenarios: Vec<PathBuf>,
    /// A file with a SolveRequest in proto3 JSON on each line. A map_id is the stem of a --map
    #[arg(long, value_name = "FILE", conflicts_with_all = ["scenarios", "agents"])]
    requests: Option<PathBuf>,
    /// Agents in an instance, such as 20,30,40 [default: by the map's size]
    #[arg(long, value_name = "K", value_delimiter = ',', value_parser = flags::count_from(2))]
    pub agents: Vec<usize>,
}

type NamedMap = (String, Arc<Map>);
type NamedProblem = (String, Problem);

impl Sources {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.maps.iter().chain(&self.scenarios).chain(&self.requests)
    }

    /// A site for each map. Scenarios are a pool of tasks, from which any number of fleets can be drawn.
    pub fn for_training(&self) -> anyhow::Result<Vec<Site>> {
        let maps = self.read_maps()?;
        if let Some(path) = &self.requests {
            return Ok(read_requests(path, &maps)?);
        }
        let (counts, several) = (self.agents.len(), maps.len() > 1);
        ensure!(
            !several || counts <= 1 || counts == maps.len(),
            "--agents has {counts} counts for {} maps; give one count, or one for each map",
            maps.len()
        );
        let site = |(index, (name, map)): (usize, NamedMap)| {
            let site = match &self.scenarios[..] {
                [] => Site::uniform(name, map),
                paths => Site::of_tasks(name, Arc::clone(&map), read_tasks(paths, &map)?),
            };
            let agents = if several && counts > 1 { &self.agents[index..=index] } else { &self.agents };
            site.with_agents(agents).map_err(anyhow::Error::msg)
        };
        maps.into_iter().enumerate().map(site).collect()
    }

    /// A site for each map and agent count. A scenario is one instance: its first agents, as in `solve`.
    pub fn for_evaluation(&self) -> anyhow::Result<Vec<Site>> {
        let maps = self.read_maps()?;
        if let Some(path) = &self.requests {
            return Ok(read_requests(path, &maps)?);
        }
        let mut counts: Vec<_> = self.agents.iter().copied().map(Some).collect();
        counts.sort_unstable();
        counts.dedup();
        counts.resize(counts.len().max(1), None);
        let mut sites = Vec::new();
        for (name, map) in maps {
            let uniform = Site::uniform(name.clone(), Arc::clone(&map));
            for &count in &counts {
                sites.push(if self.scenarios.is_empty() {
                    uniform.with_agents(count.as_slice()).map_err(anyhow::Error::msg)?
                } else {
                    let instances = self.scenarios.iter().map(|path| read_scenario(path, count, &map));
                    Site::given(name.clone(), Arc::clone(&map), instances.collect::<Result<_, _>>()?)
                });
            }
        }
        Ok(sites)
    }

    fn read_maps(&self) -> anyhow::Result<Vec<NamedMap>> {
        ensure!(self.files().next().is_some(), "give --map FILE or --requests FILE");
        ensure!(self.scenarios.is_empty() || self.maps.len() == 1, "--scen goes with one --map");
        self.maps.iter().map(|path| Ok((server::map_id(path), Arc::new(formats::read_map(path)?)))).collect()
    }
}

fn read_scenario(path: &Path, count: Option<usize>, map: &Arc<Map>) -> anyhow::Result<NamedProblem> {
    let agents = input::read_agents(path, count, map)?;
    let problem = proto::Problem { map: Some(Source::MapId(String::new())), agents };
    let problem = api::problem::decode(Some(&problem), |_| Ok(Arc::clone(map)));
    Ok((server::map_id(path), problem.with_context(|| path.display().to_string())?))
}

fn read_tasks(paths: &[PathBuf], map: &Map) -> anyhow::Result<Vec<[VertexId; 2]>> {
    let mut tasks = Vec::new();
    for path in paths {
        for proto::Agent { id, start, goal } in input::read_agents(path, None, map)? {
            let place = |field: &str, place: Option<_>| {
                let vertex = location::decode(map, place.as_ref());
                vertex.map_err(|fault| anyhow!("{}: agent {id:?}: {field} {fault}", path.display()))
            };
            tasks.push([place("start", start)?, place("goal", goal)?]);
        }
    }
    Ok(tasks)
}

/// A site for each map that the requests are on. Their options are not used.
fn read_requests(path: &Path, maps: &[NamedMap]) -> Result<Vec<Site>, FileError> {
    let catalogue = if maps.is_empty() { Catalogue::builtin() } else { Catalogue::new(maps.iter().cloned()) };
    let mut groups: Vec<(NamedMap, Vec<NamedProblem>)> = Vec::new();
    for (number, line) in text::lines(&text::read(path)?) {
        let at_line = |fault: String| FileError::new(path, ParseError::new(number, fault));
        // The JSON reader counts lines too, and has seen only one.
        let parsed =
            json::parse(line).map_err(|fault| at_line(fault.replace(" at line 1 column ", " at column ")));
        let proto::SolveRequest { mut problem, .. } = parsed?;
        if let (Some(problem), [(id, _)]) = (&mut problem, maps) {
            problem.map.get_or_insert_with(|| Source::MapId(id.clone()));
        }
        let decoded = api::problem::decode(problem.as_ref(), |id| catalogue.map(id));
        let mut decoded = decoded.map_err(|error| at_line(error.to_string()))?;
        let is_same = |(_, map): &NamedMap| map.fingerprint() == decoded.map.fingerprint();
        let index = groups.iter().position(|(map, _)| is_same(map)).unwrap_or(groups.len());
        if index == groups.len() {
            let given = maps.iter().find(|map| is_same(map)).map(|(name, _)| name.as_str());
            let name = match api::problem::map_id(problem.as_ref()).or(given) {
                Some(name) => name.to_owned(),
                None if index == 0 => server::map_id(path),
                None => format!("{}-{}", server::map_id(path), index + 1),
            };
            groups.push(((name, Arc::clone(&decoded.map)), Vec::new()));
        }
        let ((_, map), instances) = &mut groups[index];
        // Requests that each bring the same map need not each keep a copy.
        decoded.map = Arc::clone(map);
        instances.push((format!("line {number}"), decoded));
    }
    if groups.is_empty() {
        return Err(FileError::new(path, "it has no requests; give a SolveRequest in JSON on each line"));
    }
    Ok(groups.into_iter().map(|((name, map), instances)| Site::given(name, map, instances)).collect())
}
