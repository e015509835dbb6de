//! The viewer's page that a command writes: checked before the call, and filled from its answer.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;

use super::input::MapFile;
use super::output::{self, count};
use super::{destination, rank};
use crate::api::paths::GivenPlan;
use crate::api::proto::{self, SolveStatus};
use crate::api::{self, Limits, location};
use crate::cbs::select::Ranker;
use crate::formats::viewer::{self, Answer, Conflict, Progress, Scene, Violation};
use crate::model::Problem;
use crate::server::Catalogue;

#[derive(clap::Args)]
pub struct ViewFlag {
    /// Also write an HTML page that shows the answer on the map
    #[arg(long, value_name = "FILE", help_heading = "Answer")]
    pub view: Option<PathBuf>,
}

impl ViewFlag {
    pub fn page(
        &self,
        problem: Option<&proto::Problem>,
        map: Option<&MapFile>,
        is_remote: bool,
    ) -> anyhow::Result<Option<Page>> {
        let Some(path) = &self.view else { return Ok(None) };
        let is_at_hand = !is_remote || map.is_some() || api::problem::map_id(problem).is_none();
        ensure!(is_at_hand, "--view cannot draw a map that only the server has; give its file with --map");
        Page::new("--view", path, problem, map).map(Some)
    }
}

pub struct Page {
    path: PathBuf,
    title: String,
    problem: Problem,
}

impl Page {
    pub fn new(
        flag: &str,
        path: &Path,
        problem: Option<&proto::Problem>,
        map: Option<&MapFile>,
    ) -> anyhow::Result<Self> {
        destination::check(flag, path, [].into_iter())?;
        ensure!(
            !viewer::would_destroy(path),
            "{flag} {} would overwrite a file that is not an HTML page; name a new one",
            path.display()
        );
        let loaded =
            |id: &str| map.map_or_else(|| Catalogue::builtin().map(id), |file| Ok(Arc::clone(&file.map)));
        Ok(Self {
            path: path.into(),
            title: api::problem::map_id(problem).unwrap_or_default().into(),
            problem: api::problem::decode(problem, &Limits::MOST, loaded)?,
        })
    }

    pub fn solved(&self, response: &proto::SolveResponse, history: Vec<Progress>) -> anyhow::Result<()> {
        self.write(&response.paths, Answer { history: Some(history), ..solution(response) })
    }

    /// A saved plan may be another problem's, so its own verdict stands only if it is valid here.
    pub fn saved(&self, plan: &proto::SolveResponse) -> anyhow::Result<()> {
        if plan.paths.is_empty() {
            return self.write(&[], solution(plan));
        }
        let checked = GivenPlan::decode(&self.problem, &plan.paths, &Limits::MOST)?.validate();
        if !checked.violations.is_empty() {
            output::warn(format_args!("the plan has {}", count(checked.violations.len(), "violation")));
        }
        let holds = checked.violations.is_empty()
            && checked.sum_of_costs == plan.sum_of_costs
            && plan.status() != SolveStatus::Unspecified;
        let answer = if holds { solution(plan) } else { validation(&checked) };
        self.write(&plan.paths, Answer { history: Some(Vec::new()), ..answer })
    }

    pub fn validated(&self, paths: &[proto::Path], response: &proto::ValidateResponse) -> anyhow::Result<()> {
        self.write(paths, validation(response))
    }

    pub fn ranked(&self, response: &proto::RankResponse, ranker: Option<&Ranker>) -> anyhow::Result<()> {
        let vertex = |place| location::decode(&self.problem.map, Some(place)).ok();
        let conflicts = response.conflicts.iter().map(|conflict| Conflict {
            robots: &conflict.agent_ids,
            vertices: conflict.locations.iter().filter_map(vertex).collect(),
            step: conflict.step,
            cardinality: rank::cardinality(conflict),
            score: conflict.score,
            features: &conflict.features,
        });
        let answer = Answer {
            verdict: format!("{}, ranked by {}", count(conflicts.len(), "conflict"), response.selector),
            conflicts: conflicts.collect(),
            feature_names: &response.feature_names,
            ranker,
            ..Answer::default()
        };
        self.write(&response.paths, answer)
    }

    fn write(&self, paths: &[proto::Path], answer: Answer<'_>) -> anyhow::Result<()> {
        let Self { path, title, problem } = self;
        let paths = GivenPlan::decode(problem, paths, &Limits::MOST)?.steps();
        Ok(viewer::write(path, &Scene { title, problem, paths, answer })?)
    }
}

/// Where the search stood when it sent `best`.
pub fn progress(best: &proto::SolveResponse) -> Progress {
    let time = best.stats.as_ref().and_then(|stats| Duration::try_from(stats.solve_time?).ok());
    let has_plan = matches!(best.status(), SolveStatus::Optimal | SolveStatus::Feasible);
    Progress {
        seconds: time.unwrap_or_default().as_secs_f64(),
        cost: has_plan.then_some(best.sum_of_costs),
        bound: best.lower_bound,
    }
}

fn solution(response: &proto::SolveResponse) -> Answer<'_> {
    let (verdict, has_bound) = match response.status() {
        SolveStatus::Optimal => ("Optimal plan", true),
        SolveStatus::Feasible => ("Plan, not proved optimal", true),
        SolveStatus::Infeasible => ("No plan exists", false),
        SolveStatus::NoPlanFound => ("No plan found", true),
        SolveStatus::Unspecified => ("No plan given", false),
    };
    Answer {
        verdict: verdict.into(),
        explanation: &response.explanation,
        lower_bound: has_bound.then_some(response.lower_bound),
        ..Answer::default()
    }
}

fn validation(response: &proto::ValidateResponse) -> Answer<'_> {
    let violations = response.violations.iter().map(|violation| Violation {
        robots: &violation.agent_ids,
        step: violation.step,
        description: &violation.description,
    });
    let verdict = match violations.len() {
        0 => "Valid plan".into(),
        found => format!("Not valid: {}", count(found, "violation")),
    };
    Answer { verdict, violations: violations.collect(), ..Answer::default() }
}
