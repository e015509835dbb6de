//! One log line, one span and one set of metrics for each call, however it ends.

use std::time::Duration;

use metrics::{Label, counter, histogram};
use opentelemetry::KeyValue;
use opentelemetry::global::BoxedSpan;
use opentelemetry::trace::{self, Span};
use tonic::{Code, Response, Status};

use super::{names, traces};
use crate::api::Error;
use crate::api::proto::{SolveResponse, SolveStatus};
use crate::budget::Limit;
use crate::cbs::select::Selection;
use crate::server::Call;
use crate::server::calls::Search;

/// Each is fixed or comes from the operator's files, so callers cannot make new series.
#[derive(Default)]
pub struct Labels {
    method: &'static str,
    pub map: String,
    selector: String,
    version: String,
    experiment: String,
    arm: String,
}

/// What a search came to.
#[derive(Clone, Copy)]
struct Solved {
    nodes: u64,
    time: Duration,
    selection_time: Duration,
    cost: Option<u32>,
    bound: u32,
}

/// Reports when it is dropped, and stops the call's search: that is all a handler sees of a cancellation.
pub struct Report {
    pub call: Call,
    pub labels: Labels,
    pub queue: Option<Duration>,
    pub limit: Option<Limit>,
    span: BoxedSpan,
    outcome: &'static str,
    agents: Option<usize>,
    solved: Option<Solved>,
    warning: Option<String>,
    error: Option<String>,
}

impl Report {
    pub fn begin(method: &'static str, call: Call, headers: &http::HeaderMap) -> Self {
        let labels = Labels { method, map: "none".into(), selector: "none".into(), ..Labels::default() };
        let (queue, limit, agents, solved, warning, error) = Default::default();
        let span = traces::begin(method, headers);
        Self { call, labels, queue, limit, span, outcome: "cancelled", agents, solved, warning, error }
    }

    pub fn searches(&mut self, search: &Search) {
        self.labels.selector = search.options.selection.name().into();
        if let Selection::Ranker(ranker) = &search.options.selection {
            self.labels.version = ranker.version().into();
        }
        if let Some(drawn) = search.arm.clone() {
            (self.labels.experiment, self.labels.arm) = (drawn.experiment, drawn.arm);
        }
        (self.agents, self.warning) = (Some(search.problem.agents.len()), search.warning.clone());
    }

    pub fn fail(mut self, error: Error) -> Status {
        (self.outcome, self.error) = (code_label(error.code()), Some(error.to_string()));
        if let Some((_, reason)) =
            names::REFUSAL_REASONS.iter().find(|(kind, _)| Some(*kind) == error.refusal())
        {
            counter!(names::REFUSALS, "reason" => *reason).increment(1);
        }
        error.into()
    }

    /// `outcome` names a successful answer.
    pub fn end<T>(
        mut self,
        result: Result<T, Error>,
        outcome: impl FnOnce(&T) -> &'static str,
    ) -> Result<Response<T>, Status> {
        match result {
            Ok(answer) => {
                self.outcome = outcome(&answer);
                Ok(Response::new(answer))
            }
            Err(error) => Err(self.fail(error)),
        }
    }

    pub fn end_solve(
        mut self,
        result: Result<SolveResponse, Error>,
    ) -> Result<Response<SolveResponse>, Status> {
        if let Ok(response @ SolveResponse { stats: Some(stats), .. }) = &result {
            let [time, selection_time] = [stats.solve_time, stats.selection_time]
                .map(|time| time.and_then(|time| time.try_into().ok()).unwrap_or_default());
            let has_plan = matches!(response.status(), SolveStatus::Optimal | SolveStatus::Feasible);
            let (cost, bound) = (has_plan.then_some(response.sum_of_costs), response.lower_bound);
            self.solved = Some(Solved { nodes: stats.expanded_nodes, time, selection_time, cost, bound });
        }
        self.end(result, |response| match response.status() {
            SolveStatus::Optimal => "optimal",
            SolveStatus::Feasible => "feasible",
            SolveStatus::Infeasible => "infeasible",
            SolveStatus::NoPlanFound | SolveStatus::Unspecified => "no_plan_found",
        })
    }

    fn count(&self, took: Duration) {
        let labels = self.labels.pairs().map(|(name, value)| Label::new(name, value.to_owned()));
        let with_outcome = [&labels[..], &[Label::new("outcome", self.outcome)]].concat();
        counter!(names::CALLS, with_outcome).increment(1);
        let solved = self.solved;
        let gap = solved
            .and_then(|Solved { cost, bound, .. }| Some(f64::from(cost? - bound) / f64::from(bound.max(1))));
        let samples = [
            (names::CALL_SECONDS, Some(took.as_secs_f64())),
            (names::QUEUE_SECONDS, self.queue.map(|time| time.as_secs_f64())),
            (names::SOLVE_SECONDS, solved.map(|solved| solved.time.as_secs_f64())),
            (names::SELECTION_SECONDS, solved.map(|solved| solved.selection_time.as_secs_f64())),
            (names::EXPANDED_NODES, solved.map(|solved| solved.nodes as f64)),
            (names::GAP, gap),
        ];
        for (name, sample) in samples {
            sample.into_iter().for_each(|sample| histogram!(name, labels.to_vec()).record(sample));
        }
        if self.limit == Some(Limit::Load) {
            counter!(names::SHORTENED).increment(1);
        }
    }

    /// Both formats quote and escape strings, so a caller's text cannot forge a line.
    fn log(&self, took: Duration) {
        let (Self { labels, outcome, agents, solved, .. }, context) = (self, self.span.span_context());
        let [method, map, selector, version, experiment, arm] =
            labels.pairs().map(|(_, value)| Some(value).filter(|value| !value.is_empty()));
        macro_rules! line {
            ($level:ident) => {
                tracing::$level!(
                    method,
                    map,
                    selector,
                    version,
                    experiment,
                    arm,
                    outcome,
                    seconds = took.as_secs_f64(),
                    queue_seconds = self.queue.map(|time| time.as_secs_f64()),
                    agents,
                    cost = solved.and_then(|solved| solved.cost),
                    bound = solved.map(|solved| solved.bound),
                    nodes = solved.map(|solved| solved.nodes),
                    ended_because = self.limit.map(|limit| limit.to_string()),
                    trace_id = context.is_valid().then(|| context.trace_id().to_string()),
                    span_id = context.is_valid().then(|| context.span_id().to_string()),
                    warning = self.warning,
                    error = self.error,
                    "call"
                )
            };
        }
        if self.is_our_fault() { line!(error) } else { line!(info) }
    }

    fn end_span(&mut self) {
        if !self.span.is_recording() {
            return;
        }
        self.span.set_attribute(KeyValue::new("rpc.system", "grpc"));
        for (name, value) in self.labels.pairs().into_iter().chain([("outcome", self.outcome)]) {
            self.span.set_attribute(KeyValue::new(format!("clearway.{name}"), value.to_owned()));
        }
        if self.is_our_fault() {
            self.span.set_status(trace::Status::error(self.error.clone().unwrap_or_default()));
        }
        self.span.end();
    }

    fn is_our_fault(&self) -> bool {
        self.outcome == code_label(Code::Internal)
    }
}

impl Drop for Report {
    fn drop(&mut self) {
        self.call.cancel.cancel();
        let took = self.call.arrival.elapsed();
        self.log(took);
        self.count(took);
        self.end_span();
    }
}

impl Labels {
    fn pairs(&self) -> [(&'static str, &str); 6] {
        [
            ("method", self.method),
            ("map", &self.map),
            ("selector", &self.selector),
            ("version", &self.version),
            ("experiment", &self.experiment),
            ("arm", &self.arm),
        ]
    }
}

fn code_label(code: Code) -> &'static str {
    match code {
        Code::InvalidArgument => "invalid_argument",
        Code::NotFound => "not_found",
        Code::FailedPrecondition => "failed_precondition",
        Code::DeadlineExceeded => "deadline_exceeded",
        Code::ResourceExhausted => "resource_exhausted",
        Code::OutOfRange => "out_of_range",
        Code::Unauthenticated => "unauthenticated",
        Code::Unavailable => "unavailable",
        Code::Unimplemented => "unimplemented",
        Code::Cancelled => "cancelled",
        _ => "internal",
    }
}
