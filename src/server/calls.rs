//! The work of each call, which blocks. Checking and searching are apart, so that the server
//! can refuse bad input without making it wait for a worker.

use std::sync::Arc;
use std::time::{Duration, Instant};

use humantime::format_duration;
use tonic::Code;

use super::live::Live;
use super::trials::{self, Assignment};
use super::{Call, Catalogue, Policy, misfit};
use crate::api::answer::{self, Extras, Times};
use crate::api::options::{self, Asked};
use crate::api::paths::GivenPlan;
use crate::api::{self, Error, Refusal, execution, proto};
use crate::budget::{Budget, Preemption};
use crate::cbs::select::{Selection, feature_names};
use crate::formats::trials::Trials;
use crate::model::{Plan, Problem};
use crate::planner::{Options, Outcome, Planner, Strategy};

/// What calls are answered from. A call keeps the one that it began with.
pub struct Stock {
    pub catalogue: Catalogue,
    pub trials: Trials,
}

impl From<Catalogue> for Stock {
    fn from(catalogue: Catalogue) -> Self {
        Self { catalogue, trials: Trials::default() }
    }
}

/// A checked request that is ready to search.
#[derive(Clone)]
pub struct Search {
    pub problem: Arc<Problem>,
    pub options: Options,
    pub call: Call,
    pub deadline: Instant,
    grace: Duration,
    node_limit: Option<u64>,
    extras: Extras,
    /// That the ranker is not for this map or engine.
    pub warning: Option<String>,
    pub arm: Option<Assignment>,
    /// The name and the selector of a shadow that drew this call.
    pub shadow: Option<(String, Selection)>,
}

/// A checked Rank request.
pub struct Ranking {
    pub search: Search,
    plan: Option<Plan>,
    with_features: bool,
    with_paths: bool,
}

pub struct Calls {
    stock: Live<Stock>,
    policy: Policy,
    planner: Planner,
}

impl Calls {
    pub fn new(catalogue: Catalogue, policy: Policy) -> Arc<Self> {
        Self::of(Live::new(Stock::from(catalogue)), policy)
    }

    pub(super) fn of(stock: Live<Stock>, policy: Policy) -> Arc<Self> {
        Arc::new(Self { planner: Planner::new(policy.cache_size), stock, policy })
    }

    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    pub fn has_map(&self, id: &str) -> bool {
        self.stock.get().catalogue.has_map(id)
    }

    pub fn list(&self) -> proto::ListCatalogueResponse {
        self.stock.get().catalogue.list(self.policy.settings)
    }

    pub fn check_solve(&self, request: &proto::SolveRequest, call: Call) -> Result<Search, Error> {
        let (stock, defaults) = (self.stock.get(), proto::SolveOptions::default());
        let options = request.options.as_ref().unwrap_or(&defaults);
        let asked = options::decode(options)?;
        let longest = self.policy.max_time_limit;
        if let Some(time) = asked.time_limit.filter(|&time| time > longest) {
            let [time, longest] = [time, longest].map(format_duration);
            let fault = format!("{time} is over the limit of {longest} (max_time_limit)");
            return Err(Error::invalid("options.time_limit", fault).because(Refusal::Limit));
        }
        let mut problem = self.problem(&stock, request.problem.as_ref())?;
        problem.rules.forbid_rings |= options.include_precedences;

        // A ranker can be removed while a trial still names it. The call then takes no part in that trial.
        let named = |name: &str| stock.catalogue.selection(name, &problem.map, self.policy.settings).ok();
        let map = api::problem::map_id(request.problem.as_ref());
        let drawn = trials::arm(&stock.trials, map, &options.experiment_key)
            .filter(|_| options.selector.is_empty())
            .and_then(|(arm, selector)| Some((Some(arm), named(selector)?)));
        let (arm, selection) = match drawn {
            Some(drawn) => drawn,
            None => (None, self.selection(&stock, "options.selector", &options.selector, &problem)?),
        };
        let shadow = trials::shadow(&stock.trials, map)
            .and_then(|shadow| Some((shadow.name.clone(), named(&shadow.selector)?)))
            // Such a pair would say nothing of the selectors.
            .filter(|(_, other)| other.name() != selection.name() && asked.strategy != Strategy::FirstPlan);
        let warm_start = api::warm::decode(&problem, &request.warm_start, &self.policy.limits)?;
        let mut search = Search { arm, shadow, ..self.search(problem, selection, asked, call) };
        search.options.warm_start = warm_start.map(Arc::new);
        Ok(search)
    }

    /// A listener hears of better plans and bounds.
    pub fn solve(
        &self,
        search: &Search,
        listener: Option<&mut dyn FnMut(Outcome)>,
    ) -> Result<Outcome, Error> {
        let (Search { problem, options, .. }, budget) = (search, &self.budget(search));
        let outcome = match listener {
            None => self.planner.solve(problem, options, budget),
            Some(listener) => self.planner.solve_aloud(problem, options, budget, listener),
        };
        outcome.map_err(|fault| Error::new(Code::Internal, fault))
    }

    pub fn check_rank(&self, request: &proto::RankRequest, call: Call) -> Result<Ranking, Error> {
        let stock = self.stock.get();
        let problem = self.problem(&stock, request.problem.as_ref())?;
        let selection = self.selection(&stock, "selector", &request.selector, &problem)?;
        let plan = match &request.paths[..] {
            [] => None,
            paths => Some(GivenPlan::decode(&problem, paths, &self.policy.limits)?.into_legal_paths()?),
        };
        let search = self.search(problem, selection, Asked::default(), call);
        Ok(Ranking {
            search,
            plan,
            with_features: request.include_features,
            with_paths: request.include_paths,
        })
    }

    pub fn rank(&self, ranking: &Ranking) -> Result<proto::RankResponse, Error> {
        let Ranking { search: search @ Search { problem, options, .. }, plan, with_features, with_paths } =
            ranking;
        let (ranked, paths) =
            self.planner.rank(problem, plan.as_ref(), options, *with_features, &self.budget(search))?;
        let names = with_features.then(|| feature_names().iter().map(ToString::to_string).collect());
        Ok(proto::RankResponse {
            conflicts: ranked.into_iter().map(|ranked| answer::conflict(problem, ranked)).collect(),
            feature_names: names.unwrap_or_default(),
            paths: if *with_paths { api::paths::encode(problem, &paths, false) } else { Vec::new() },
            selector: answer::selector(&options.selection),
        })
    }

    pub fn validate(&self, request: &proto::ValidateRequest) -> Result<proto::ValidateResponse, Error> {
        let problem = self.problem(&self.stock.get(), request.problem.as_ref())?;
        Ok(GivenPlan::decode(&problem, &request.paths, &self.policy.limits)?.validate())
    }

    pub fn advance(&self, request: &proto::AdvanceRequest) -> Result<proto::AdvanceResponse, Error> {
        execution::advance(
            self.problem(&self.stock.get(), request.problem.as_ref())?,
            request,
            &self.policy.limits,
        )
    }

    pub fn dispatch(&self, request: &proto::DispatchRequest) -> Result<proto::DispatchResponse, Error> {
        execution::dispatch(
            self.problem(&self.stock.get(), request.problem.as_ref())?,
            request,
            &self.policy.limits,
        )
    }

    fn problem(&self, stock: &Stock, problem: Option<&proto::Problem>) -> Result<Problem, Error> {
        api::problem::decode(problem, &self.policy.limits, |id| stock.catalogue.map(id))
    }

    fn selection(
        &self,
        stock: &Stock,
        field: &str,
        name: &str,
        problem: &Problem,
    ) -> Result<Selection, Error> {
        let named = |name| stock.catalogue.selection(name, &problem.map, self.policy.settings);
        let selection = match name {
            "" => named(&self.policy.selector).or_else(|_| named(super::LEARNED)),
            name => named(name),
        };
        selection.map_err(|fault| Error::not_found(field, fault))
    }

    fn search(&self, problem: Problem, selection: Selection, asked: Asked, call: Call) -> Search {
        let Policy { settings, threads, time_limit, max_time_limit, .. } = self.policy;
        let Asked { strategy, node_limit, max_gap, seed, .. } = asked;
        let time = asked.time_limit.unwrap_or(time_limit).min(max_time_limit);
        Search {
            deadline: call.deadline(time),
            grace: call.grace(time),
            warning: misfit(&selection, &problem.map, settings),
            options: Options { strategy, settings, threads, selection, seed, max_gap, warm_start: None },
            problem: Arc::new(problem),
            call,
            node_limit,
            extras: asked.extras,
            arm: None,
            shadow: None,
        }
    }

    fn budget(&self, Search { call, deadline, grace, node_limit, .. }: &Search) -> Budget {
        let budget = Budget::default()
            .until(*deadline)
            .with_grace(*grace)
            .with_node_limit(node_limit.unwrap_or(u64::MAX))
            .with_memory_limit(self.policy.memory_limit)
            .with_cancel(call.cancel.clone())
            .with_preemption(Arc::clone(&call.preemption));
        call.memory.iter().fold(budget, Budget::drawing_on)
    }
}

impl Search {
    pub fn answer(&self, outcome: Outcome, times: Times) -> proto::SolveResponse {
        let mut response = answer::solve(&self.problem, outcome, &self.options.selection, times, self.extras);
        if let (Some(stats), Some(Assignment { experiment, arm })) = (&mut response.stats, self.arm.clone()) {
            (stats.experiment, stats.experiment_arm) = (experiment, arm);
        }
        if let Some(warning) = &self.warning {
            response.explanation += if response.explanation.is_empty() { "" } else { "; " };
            response.explanation += warning;
        }
        response
    }

    /// A message about a search that has not ended.
    pub fn news(&self, outcome: Outcome, times: Times) -> proto::SolveResponse {
        proto::SolveResponse { explanation: "the search goes on".into(), ..self.answer(outcome, times) }
    }

    /// The same search from now on, for as long, with another selector.
    pub fn again(&self, selection: Selection, time: Duration, preemption: Arc<Preemption>) -> Self {
        let call = Call { preemption, memory: self.call.memory.clone(), ..Call::now() };
        let options = Options { selection, ..self.options.clone() };
        Self { deadline: call.deadline(time), call, options, ..self.clone() }
    }
}
