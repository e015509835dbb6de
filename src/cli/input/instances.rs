//! Where `train` and `evaluate` get their instances.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::ensure;

use super::problem::{read_options, read_site};
use super::recordings::{self, SiteTraffic};
use super::robots::RobotFlags;
use crate::cli::flags;
use crate::formats::site::LayoutSettings;
use crate::server::{self, NamedMap};
use crate::training::InstanceSource;

#[derive(clap::Args)]
#[command(next_help_heading = "Instances")]
pub struct InstanceFlags {
    /// Maps, in any format. Starts and goals are uniform, unless --scen or --requests gives them
    #[arg(long = "map", value_name = "FILE", num_args = 1..)]
    maps: Vec<PathBuf>,
    /// MovingAI scenarios or CSVs of tasks, for the one --map
    #[arg(long = "scen", visible_alias = "tasks", value_name = "FILE", num_args = 1.., requires = "maps")]
    scenarios: Vec<PathBuf>,
    /// What `serve --record` wrote, or files with a SolveRequest in proto3 JSON on each line
    #[arg(long, value_name = "PATH", num_args = 1.., conflicts_with_all = ["scenarios", "agents"])]
    requests: Vec<PathBuf>,
    /// Agents in an instance, such as 20,30,40 [default: by the map's size]
    #[arg(long, value_name = "K", value_delimiter = ',', value_parser = flags::count_from(2))]
    pub agents: Vec<usize>,
}

impl InstanceFlags {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.maps.iter().chain(&self.scenarios).chain(&self.requests)
    }

    /// A site for each map. Scenarios are a pool of tasks, from which any number of fleets can be drawn.
    pub fn for_training(&self, robots: RobotFlags<'_>) -> anyhow::Result<SiteTraffic> {
        let maps = self.read_maps(&robots.layout.settings())?;
        if !self.requests.is_empty() {
            return recordings::read(&self.requests, &maps, robots);
        }
        let (counts, several) = (self.agents.len(), maps.len() > 1);
        ensure!(
            !several || counts <= 1 || counts == maps.len(),
            "--agents has {counts} counts for {} maps; give one count, or one for each map",
            maps.len()
        );
        let site = |(index, (name, map)): (usize, NamedMap)| {
            let site = match &self.scenarios[..] {
                [] => robots.uniform(name, map)?,
                paths => robots.of_tasks(name, map, paths)?,
            };
            let agents = if several && counts > 1 { &self.agents[index..=index] } else { &self.agents };
            site.with_agents(agents).map_err(anyhow::Error::msg)
        };
        Ok(SiteTraffic {
            sites: maps.into_iter().enumerate().map(site).collect::<anyhow::Result<_>>()?,
            streams: Vec::new(),
        })
    }

    /// A site for each map and agent count. A scenario is one instance: its first agents, as in `solve`.
    pub fn for_evaluation(&self, robots: RobotFlags<'_>) -> anyhow::Result<Vec<InstanceSource>> {
        let maps = self.read_maps(&robots.layout.settings())?;
        if !self.requests.is_empty() {
            let sites = recordings::read(&self.requests, &maps, robots)?.sites;
            ensure!(
                !sites.is_empty(),
                "--requests has only Drive streams, and selectors are compared on Solve requests"
            );
            return Ok(sites);
        }
        let mut counts: Vec<_> = self.agents.iter().copied().map(Some).collect();
        counts.sort_unstable();
        counts.dedup();
        counts.resize(counts.len().max(1), None);
        let mut sites = Vec::new();
        for (name, map) in maps {
            if self.scenarios.is_empty() {
                let uniform = robots.uniform(name, map)?;
                for count in &counts {
                    sites.push(uniform.with_agents(count.as_slice()).map_err(anyhow::Error::msg)?);
                }
                continue;
            }
            for &count in &counts {
                let instance =
                    |path: &PathBuf| Ok((server::map_id(path), robots.scenario(path, count, &name, &map)?));
                let instances = self.scenarios.iter().map(instance).collect::<anyhow::Result<_>>()?;
                sites.push(InstanceSource::given(name.clone(), Arc::clone(&map), instances));
            }
        }
        Ok(sites)
    }

    fn read_maps(&self, layout: &LayoutSettings) -> anyhow::Result<Vec<NamedMap>> {
        ensure!(self.files().next().is_some(), "give --map FILE or --requests FILE");
        ensure!(self.scenarios.is_empty() || self.maps.len() == 1, "--scen goes with one --map");
        let read = |path: &PathBuf| {
            let id = server::map_id(path);
            let site = read_site(path, read_options(&id, layout))?;
            Ok((id, Arc::new(site.map)))
        };
        self.maps.iter().map(read).collect()
    }
}
