//! The work of each call, on the caller's thread. Checking and searching are apart, so that the server
//! can refuse bad input without making it wait for a worker.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tonic::Code;

use super::{Catalogue, misfit};
use crate::api::answer::{self, Times};
use crate::api::options::{self, Asked};
use crate::api::paths::GivenPlan;
use crate::api::{self, Error, proto};
use crate::cbs::Settings;
use crate::cbs::select::{Selection, feature_names};
use crate::model::{Plan, Problem};
use crate::planner::{Options, Outcome, Planner, Verdict};
use crate::search::{Budget, Cancel, Limit};

/// As good as no limit, yet short enough to add to any clock.
const FOR_EVER: Duration = Duration::from_hours(365 * 24);

/// What the operator decides, as against the caller.
#[derive(Clone, Debug)]
pub struct Policy {
    pub settings: Settings,
    /// For each search.
    pub threads: usize,
    /// For calls that name none.
    pub selector: String,
    /// For calls that give none.
    pub time_limit: Duration,
    /// A longer time limit is cut to this.
    pub max_time_limit: Duration,
    /// Bytes for each search.
    pub memory_limit: usize,
    /// Bytes for the distance tables that calls share.
    pub cache_size: usize,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            threads: 1,
            selector: super::LEARNED.into(),
            time_limit: Duration::from_secs(10),
            max_time_limit: FOR_EVER,
            memory_limit: 2 << 30,
            cache_size: 256 << 20,
        }
    }
}

/// When a call came, and what ends it from outside.
#[derive(Clone, Debug)]
pub struct Call {
    pub arrival: Instant,
    /// How long it may search if its answer is to meet the caller's deadline.
    pub allowance: Duration,
    pub cancel: Cancel,
}

impl Call {
    /// A call that begins now and has no deadline.
    pub fn now() -> Self {
        Self { arrival: Instant::now(), allowance: FOR_EVER, cancel: Cancel::default() }
    }
}

/// A checked request that is ready to search.
pub struct Search {
    problem: Problem,
    options: Options,
    budget: Budget,
    pub deadline: Instant,
    /// That the ranker is not for this map or engine.
    pub warning: Option<String>,
}

impl Search {
    pub fn selection(&self) -> &Selection {
        &self.options.selection
    }

    /// The answer to a Solve whose time ran out in the queue.
    pub fn never_begun(&self, queue: Duration) -> proto::SolveResponse {
        let verdict = Verdict::NoPlan(Limit::Time);
        let outcome = Outcome { verdict, lower_bound: 0, expanded_nodes: 0, selection_time: Duration::ZERO };
        let times = Times { queue, solve: Duration::ZERO };
        let mut response = answer::solve(&self.problem, outcome, self.selection(), times);
        response.explanation += " while the call waited for a worker";
        response
    }
}

/// A checked Rank request.
pub struct Ranking {
    pub search: Search,
    plan: Option<Plan>,
    with_features: bool,
}

pub struct Calls {
    catalogue: Catalogue,
    policy: Policy,
    planner: Planner,
}

impl Calls {
    pub fn new(catalogue: Catalogue, policy: Policy) -> Arc<Self> {
        Arc::new(Self { planner: Planner::new(policy.cache_size), catalogue, policy })
    }

    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    pub fn list(&self) -> proto::ListCatalogueResponse {
        self.catalogue.list(self.policy.settings)
    }

    pub fn check_solve(&self, request: proto::SolveRequest, call: &Call) -> Result<Search, Error> {
        let options = request.options.unwrap_or_default();
        let asked = options::decode(&options)?;
        let problem = self.problem(request.problem.as_ref())?;
        let selection = self.selection("options.selector", &options.selector, &problem)?;
        Ok(self.search(problem, selection, asked, call))
    }

    /// `queue` is how long the call waited for this thread. A listener hears of better plans and bounds.
    pub fn solve(
        &self,
        search: &Search,
        queue: Duration,
        listener: Option<&dyn Fn(proto::SolveResponse)>,
    ) -> Result<proto::SolveResponse, Error> {
        let (Search { problem, options, budget, .. }, began) = (search, Instant::now());
        let respond = |outcome| {
            answer::solve(problem, outcome, search.selection(), Times { queue, solve: began.elapsed() })
        };
        let outcome = match listener {
            None => self.planner.solve(problem, options, budget),
            Some(listener) => self.planner.solve_aloud(problem, options, budget, &mut |outcome| {
                listener(proto::SolveResponse {
                    explanation: "the search goes on".into(),
                    ..respond(outcome)
                });
            }),
        };
        let mut response = respond(outcome.map_err(|fault| Error::new(Code::Internal, fault))?);
        if let Some(warning) = &search.warning {
            response.explanation += if response.explanation.is_empty() { "" } else { "; " };
            response.explanation += warning;
        }
        Ok(response)
    }

    pub fn check_rank(&self, request: proto::RankRequest, call: &Call) -> Result<Ranking, Error> {
        let problem = self.problem(request.problem.as_ref())?;
        let selection = self.selection("selector", &request.selector, &problem)?;
        let plan = match &request.paths[..] {
            [] => None,
            paths => Some(GivenPlan::decode(&problem, paths)?.into_legal_paths()?),
        };
        let search = self.search(problem, selection, Asked::default(), call);
        Ok(Ranking { search, plan, with_features: request.include_features })
    }

    pub fn rank(&self, ranking: &Ranking) -> Result<proto::RankResponse, Error> {
        let Ranking { search: Search { problem, options, budget, .. }, plan, with_features } = ranking;
        let ranked = self.planner.rank(problem, plan.as_ref(), options, *with_features, budget)?;
        let names = with_features.then(|| feature_names().iter().map(ToString::to_string).collect());
        Ok(proto::RankResponse {
            conflicts: ranked.into_iter().map(|ranked| answer::conflict(problem, ranked)).collect(),
            feature_names: names.unwrap_or_default(),
            selector: answer::selector(&options.selection),
        })
    }

    pub fn validate(&self, request: proto::ValidateRequest) -> Result<proto::ValidateResponse, Error> {
        let problem = self.problem(request.problem.as_ref())?;
        Ok(GivenPlan::decode(&problem, &request.paths)?.validate())
    }

    fn problem(&self, problem: Option<&proto::Problem>) -> Result<Problem, Error> {
        api::problem::decode(problem, |id| self.catalogue.map(id))
    }

    fn selection(&self, field: &str, name: &str, problem: &Problem) -> Result<Selection, Error> {
        let name = if name.is_empty() { &self.policy.selector } else { name };
        self.catalogue
            .selection(name, &problem.map, self.policy.settings)
            .map_err(|fault| Error::not_found(field, fault))
    }

    fn search(&self, problem: Problem, selection: Selection, asked: Asked, call: &Call) -> Search {
        let policy = &self.policy;
        let time = asked.time_limit.unwrap_or(policy.time_limit).min(policy.max_time_limit);
        let deadline = call.arrival + time.min(call.allowance).min(FOR_EVER);
        let budget = Budget::default()
            .until(deadline)
            .with_node_limit(asked.node_limit.unwrap_or(u64::MAX))
            .with_memory_limit(policy.memory_limit)
            .with_cancel(call.cancel.clone());
        let warning = misfit(&selection, &problem.map, policy.settings);
        warning.iter().for_each(|warning| tracing::warn!("{warning}"));
        let options = Options {
            strategy: asked.strategy,
            settings: policy.settings,
            threads: policy.threads,
            selection,
            seed: asked.seed,
            max_gap: asked.max_gap,
        };
        Search { problem, options, budget, deadline, warning }
    }
}
