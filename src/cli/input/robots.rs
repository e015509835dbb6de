//! What the flags make of the robots that `train` and `evaluate` plan for. It is what `solve` makes of them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;

use super::agents;
use super::fleet::FleetFlags;
use crate::api::proto::problem::Map as Source;
use crate::api::{self, Limits, location, proto};
use crate::cli::flags::LayoutFlags;
use crate::model::{Agent, Map, Problem};
use crate::training::InstanceSource;

#[derive(Clone, Copy)]
pub struct RobotFlags<'a> {
    pub layout: &'a LayoutFlags,
    pub fleet: &'a FleetFlags,
}

impl RobotFlags<'_> {
    pub fn apply(self, problem: &mut proto::Problem) {
        self.fleet.apply(self.layout, problem);
    }

    /// Like robots, with starts and goals anywhere.
    pub fn uniform(self, name: String, map: Arc<Map>) -> anyhow::Result<InstanceSource> {
        let problem = self.one(&name, &map)?;
        let robot = problem.agents.first().cloned().unwrap_or_default();
        Ok(InstanceSource::uniform(name, map, robot).with_rules(problem.rules))
    }

    /// The problem of one robot anywhere, whose body is checked against the map.
    pub fn one(self, name: &str, map: &Arc<Map>) -> anyhow::Result<Problem> {
        self.one_with(proto::Body::default(), name, map)
    }

    /// Like [`Self::one`], for a robot that takes from the flags only what `body` lacks.
    pub fn one_with(self, body: proto::Body, name: &str, map: &Arc<Map>) -> anyhow::Result<Problem> {
        let start = map.vertices().next().map(|vertex| location::encode(map, vertex));
        let one = start.map(|start| proto::Agent { start: Some(start), ..Default::default() });
        let problem =
            proto::Problem { agents: one.into_iter().collect(), body: Some(body), ..Default::default() };
        self.decode_problem(problem, name, map).with_context(|| name.to_owned())
    }

    /// Robots drawn from these files, each with its start, its goal, its body and its weight.
    pub fn of_tasks(self, name: String, map: Arc<Map>, paths: &[PathBuf]) -> anyhow::Result<InstanceSource> {
        let mut tasks = Vec::new();
        for path in paths {
            // Tasks may share a start, and a problem's agents may not, so they are checked in rounds.
            let (mut rounds, mut uses) = (Vec::<Vec<_>>::new(), HashMap::<_, usize>::new());
            // An idle robot has no task to draw.
            for agent in self.read(path, None, &map)?.into_iter().filter(|agent| agent.goal.is_some()) {
                let round = uses.entry(location::decode(&map, agent.start.as_ref()).ok()).or_default();
                rounds.resize_with(rounds.len().max(*round + 1), Vec::new);
                rounds[*round].push(agent);
                *round += 1;
            }
            for agents in rounds {
                let problem = self.decode(agents, &name, &map).with_context(|| path.display().to_string())?;
                tasks.extend(problem.agents.iter().map(|agent| Agent { stops: Vec::new(), ..agent.clone() }));
            }
        }
        let rules = self.decode(Vec::new(), &name, &map)?.rules;
        Ok(InstanceSource::of_tasks(name, map, tasks).with_rules(rules))
    }

    /// The first `count` robots of a file, or all.
    pub fn scenario(
        self,
        path: &Path,
        count: Option<usize>,
        id: &str,
        map: &Arc<Map>,
    ) -> anyhow::Result<Problem> {
        self.decode(self.read(path, count, map)?, id, map).with_context(|| path.display().to_string())
    }

    fn read(self, path: &Path, count: Option<usize>, map: &Map) -> anyhow::Result<Vec<proto::Agent>> {
        agents::read(path, count, Some(map), &self.fleet.body(proto::Body::default()))
    }

    fn decode(self, agents: Vec<proto::Agent>, id: &str, map: &Arc<Map>) -> Result<Problem, api::Error> {
        self.decode_problem(proto::Problem { agents, ..Default::default() }, id, map)
    }

    fn decode_problem(
        self,
        mut problem: proto::Problem,
        id: &str,
        map: &Arc<Map>,
    ) -> Result<Problem, api::Error> {
        problem.map = Some(Source::MapId(id.into()));
        self.apply(&mut problem);
        api::problem::decode(Some(&problem), &Limits::MOST, |_| Ok(Arc::clone(map)))
    }
}
