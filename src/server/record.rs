//! One log line and one set of metrics for each call, however it ends.

use std::time::Duration;

use metrics::{counter, histogram};
use tonic::{Code, Response, Status};

use super::Call;
use super::telemetry::{CALL_SECONDS, CALLS, EXPANDED_NODES, QUEUE_SECONDS, SELECTION_SECONDS};
use crate::api::Error;
use crate::api::proto::{SolveResponse, SolveStatus};

/// Reports when it is dropped, and stops the call's search: that is all a handler sees of a cancellation.
///
/// Labels come from the catalogue or are fixed, so callers cannot make new series.
pub struct Record {
    pub call: Call,
    method: &'static str,
    pub map: String,
    pub selector: String,
    pub queue: Option<Duration>,
    outcome: &'static str,
    expanded_nodes: Option<u64>,
    selection: Option<Duration>,
    error: Option<String>,
}

impl Record {
    pub fn begin<T>(method: &'static str, request: &tonic::Request<T>) -> Self {
        Self {
            call: request.extensions().get().cloned().unwrap_or_else(Call::now),
            method,
            map: "none".into(),
            selector: "none".into(),
            queue: None,
            outcome: "cancelled",
            expanded_nodes: None,
            selection: None,
            error: None,
        }
    }

    /// `outcome` names a successful answer.
    pub fn end<T>(
        mut self,
        result: Result<T, Error>,
        outcome: impl FnOnce(&T) -> &'static str,
    ) -> Result<Response<T>, Status> {
        self.outcome = result.as_ref().map_or_else(|error| code_label(error.code()), outcome);
        self.error = result.as_ref().err().map(Error::to_string);
        Ok(Response::new(result?))
    }

    pub fn end_solve(
        mut self,
        result: Result<SolveResponse, Error>,
    ) -> Result<Response<SolveResponse>, Status> {
        if let Ok(SolveResponse { stats: Some(stats), .. }) = &result {
            self.expanded_nodes = Some(stats.expanded_nodes);
            self.selection = stats.selection_time.and_then(|time| time.try_into().ok());
        }
        self.end(result, |response| match response.status() {
            SolveStatus::Optimal => "optimal",
            SolveStatus::Feasible => "feasible",
            SolveStatus::Infeasible => "infeasible",
            SolveStatus::NoPlanFound | SolveStatus::Unspecified => "no_plan_found",
        })
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        self.call.cancel.cancel();
        let took = self.call.arrival.elapsed();
        let Self { method, map, selector, outcome, .. } = &*self;
        let labels = [("method", method.to_string()), ("map", map.clone()), ("selector", selector.clone())];
        let with_outcome = [&labels[..], &[("outcome", outcome.to_string())]].concat();
        counter!(CALLS, &with_outcome).increment(1);
        histogram!(CALL_SECONDS, &labels).record(took);
        if let Some(queue) = self.queue {
            histogram!(QUEUE_SECONDS, &labels).record(queue);
        }
        if let Some(nodes) = self.expanded_nodes {
            histogram!(EXPANDED_NODES, &labels).record(nodes as f64);
        }
        if let Some(selection) = self.selection {
            histogram!(SELECTION_SECONDS, &labels).record(selection);
        }
        // Strings are logged quoted and escaped, so a caller's text cannot forge a line.
        let (nodes, error) = (self.expanded_nodes, self.error.as_deref());
        if *outcome == code_label(Code::Internal) {
            tracing::error!(method, map, selector, outcome, ?took, error, "call");
        } else {
            tracing::info!(method, map, selector, outcome, ?took, nodes, error, "call");
        }
    }
}

fn code_label(code: Code) -> &'static str {
    match code {
        Code::InvalidArgument => "invalid_argument",
        Code::NotFound => "not_found",
        Code::FailedPrecondition => "failed_precondition",
        Code::DeadlineExceeded => "deadline_exceeded",
        Code::ResourceExhausted => "resource_exhausted",
        Code::Cancelled => "cancelled",
        _ => "internal",
    }
}
