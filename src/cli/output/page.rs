//! The viewer's page that a command writes: checked before the call, and filled from its answer.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::ensure;

use super::console::{self, count};
use super::{destination, summary};
use crate::api::paths::GivenPlan;
use crate::api::proto::{self, SolveStatus};
use crate::api::{self, Limits, location};
use crate::cbs::select::Ranker;
use crate::guidance::Guidance;
use crate::model::{Cost, Map, Problem, Step};
use crate::report::viewer::{
    self, BlockerMark, ConflictMark, Findings, ProgressPoint, ViewerScene, ViolationMark,
};
use crate::server::{Catalogue, NamedMap};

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
        map: Option<&NamedMap>,
        is_remote: bool,
    ) -> anyhow::Result<Option<Page>> {
        let Some(path) = &self.view else { return Ok(None) };
        let has_map = has_map(problem, map, is_remote);
        ensure!(has_map, "--view cannot draw a map that only the server has; give its file with --map");
        Page::new("--view", path, problem, map).map(Some)
    }
}

pub struct Page {
    path: PathBuf,
    title: String,
    problem: Problem,
    pub guidance: Option<Arc<Guidance>>,
}

impl Page {
    pub fn new(
        flag: &str,
        path: &Path,
        problem: Option<&proto::Problem>,
        map: Option<&NamedMap>,
    ) -> anyhow::Result<Self> {
        check(flag, path)?;
        Ok(Self {
            path: path.into(),
            title: api::problem::map_id(problem).unwrap_or_default().into(),
            problem: decode(problem, map)?,
            guidance: None,
        })
    }

    pub fn map(&self) -> &Map {
        &self.problem.map
    }

    pub fn solved(&self, response: &proto::SolveResponse, history: Vec<ProgressPoint>) -> anyhow::Result<()> {
        self.write(&response.paths, Findings { history: Some(history), ..self.solution(response) })
    }

    /// A saved answer's status, bound and blockers are shown only if it is for this very problem, and its plan
    /// still holds. A plan that is valid for another problem too need not be optimal there.
    pub fn saved(&self, plan: &proto::SolveResponse) -> anyhow::Result<()> {
        const UNPROVED: &str = "the saved status is not known to be true of this problem; solve it again";
        let has_status = plan.status() != SolveStatus::Unspecified;
        let mut holds = has_status && plan.problem_digest == self.problem.digest();
        let (no_plan, checked);
        let plain = if plan.paths.is_empty() {
            no_plan = proto::SolveResponse::default();
            status(&no_plan)
        } else {
            checked = GivenPlan::decode(&self.problem, &plan.paths, &Limits::MOST)?.validate();
            if !checked.violations.is_empty() {
                console::warn(format_args!("the plan has {}", count(checked.violations.len(), "violation")));
            }
            holds &= checked.violations.is_empty() && checked.sum_of_costs == plan.sum_of_costs;
            validation(&checked)
        };
        let explanation = if has_status { UNPROVED } else { "" };
        let answer = if holds { self.solution(plan) } else { Findings { explanation, ..plain } };
        self.write(&plan.paths, Findings { history: (!plan.paths.is_empty()).then(Vec::new), ..answer })
    }

    pub fn validated(&self, paths: &[proto::Path], response: &proto::ValidateResponse) -> anyhow::Result<()> {
        self.write(paths, validation(response))
    }

    pub fn ranked(&self, response: &proto::RankResponse, ranker: Option<&Ranker>) -> anyhow::Result<()> {
        let vertex = |place| location::decode(&self.problem.map, Some(place)).ok();
        let conflicts = response.conflicts.iter().map(|conflict| ConflictMark {
            robots: &conflict.agent_ids,
            vertices: conflict.locations.iter().filter_map(vertex).collect(),
            step: Step(conflict.step),
            cardinality: summary::cardinality(conflict),
            score: conflict.score,
            features: &conflict.features,
        });
        let answer = Findings {
            verdict: format!("{}, ranked by {}", count(conflicts.len(), "conflict"), response.selector),
            conflicts: conflicts.collect(),
            feature_names: &response.feature_names,
            ranker,
            ..Findings::default()
        };
        self.write(&response.paths, answer)
    }

    fn solution<'r>(&self, response: &'r proto::SolveResponse) -> Findings<'r> {
        let blockers = response.blockers.iter().map(|blocker| BlockerMark {
            robots: &blocker.agent_ids,
            vertex: location::decode(&self.problem.map, blocker.location.as_ref()).ok(),
            reason: summary::reason(blocker),
            description: &blocker.description,
        });
        Findings { blockers: blockers.collect(), ..status(response) }
    }

    fn write(&self, paths: &[proto::Path], answer: Findings<'_>) -> anyhow::Result<()> {
        let Self { path, title, problem, guidance } = self;
        let lanes = guidance
            .as_ref()
            .and_then(|it| Some(it.nearest(problem.agents.len(), None)?.lanes(&problem.map)));
        let given = GivenPlan::decode(problem, paths, &Limits::MOST)?;
        let (paths, deferred) = (given.steps(), given.deferred());
        Ok(viewer::write(path, &ViewerScene { title, problem, paths, deferred, lanes, answer })?)
    }
}

/// The digest of the problem that a request asks to be solved, for [`Page::saved`]. It is empty if the problem is
/// invalid, or if its map is a server's.
pub fn digest(request: &proto::SolveRequest, map: Option<&NamedMap>, is_remote: bool) -> String {
    let problem = request.problem.as_ref();
    let decoded = has_map(problem, map, is_remote).then(|| decode(problem, map).ok());
    let Some(mut problem) = decoded.flatten() else { return String::new() };
    problem.rules.forbid_rings |= request.options.as_ref().is_some_and(|options| options.include_precedences);
    problem.digest()
}

/// Whether the problem's map is at hand in this process.
fn has_map(problem: Option<&proto::Problem>, map: Option<&NamedMap>, is_remote: bool) -> bool {
    !is_remote || map.is_some() || api::problem::map_id(problem).is_none()
}

fn decode(problem: Option<&proto::Problem>, map: Option<&NamedMap>) -> Result<Problem, api::Error> {
    let loaded = |id: &str| map.map_or_else(|| Catalogue::builtin().map(id), |(_, map)| Ok(Arc::clone(map)));
    api::problem::decode(problem, &Limits::MOST, loaded)
}

/// Whether a page can be written there, and would destroy nothing.
pub fn check(flag: &str, path: &Path) -> anyhow::Result<()> {
    destination::check(flag, path, [].into_iter())?;
    ensure!(
        !viewer::would_destroy(path),
        "{flag} {} would overwrite a file that is not an HTML page; name a new one",
        path.display()
    );
    Ok(())
}

/// Where the search stood when it sent `best`.
pub fn progress(best: &proto::SolveResponse) -> ProgressPoint {
    let seconds = best.time(|stats| stats.solve_time).as_secs_f64();
    ProgressPoint { seconds, cost: best.plan_cost().map(Cost), bound: Cost(best.lower_bound) }
}

fn status(response: &proto::SolveResponse) -> Findings<'_> {
    let (verdict, has_bound) = match response.status() {
        SolveStatus::Optimal => ("Optimal plan", true),
        SolveStatus::Feasible => ("Plan, not proved optimal", true),
        SolveStatus::Partial => ("Partial plan", false),
        SolveStatus::Infeasible => ("No plan exists", false),
        SolveStatus::NoPlanFound => ("No plan found", true),
        SolveStatus::Unspecified => ("No plan given", false),
    };
    Findings {
        verdict: verdict.into(),
        explanation: &response.explanation,
        warnings: &response.warnings,
        lower_bound: has_bound.then_some(Cost(response.lower_bound)),
        ..Findings::default()
    }
}

fn validation(response: &proto::ValidateResponse) -> Findings<'_> {
    let violations = response.violations.iter().map(|violation| ViolationMark {
        robots: &violation.agent_ids,
        step: Step(violation.step),
        description: &violation.description,
    });
    let verdict = match violations.len() {
        0 => "Valid plan".into(),
        found => format!("Not valid: {}", count(found, "violation")),
    };
    Findings { verdict, violations: violations.collect(), ..Findings::default() }
}
