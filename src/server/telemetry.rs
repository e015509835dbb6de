//! The metrics, and the admin port that serves them.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use axum::routing::get;
use http::header::CONTENT_TYPE;
use metrics::{describe_counter, describe_gauge, describe_histogram};
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder, PrometheusHandle};
use tokio::net::TcpListener;

pub const CALLS: &str = "clearway_calls_total";
pub const CALL_SECONDS: &str = "clearway_call_duration_seconds";
pub const QUEUE_SECONDS: &str = "clearway_queue_duration_seconds";
pub const SELECTION_SECONDS: &str = "clearway_selection_duration_seconds";
pub const EXPANDED_NODES: &str = "clearway_expanded_nodes";
pub const BUSY_WORKERS: &str = "clearway_busy_workers";
pub const QUEUED_CALLS: &str = "clearway_queued_calls";

const SECONDS: [f64; 16] =
    [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0];
const NODES: [f64; 13] = [1.0, 3.0, 10.0, 30.0, 1e2, 3e2, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6];

/// Samples pile up between scrapes unless they are folded into buckets this often.
const UPKEEP: Duration = Duration::from_secs(5);

/// The admin port, bound and not yet serving.
pub struct Admin {
    listener: TcpListener,
    metrics: PrometheusHandle,
}

impl Admin {
    /// Also installs the process's recorder. Metrics made before this are not recorded.
    pub async fn bind(address: SocketAddr) -> anyhow::Result<Self> {
        let listener =
            TcpListener::bind(address).await.with_context(|| format!("cannot serve metrics on {address}"))?;
        let metrics = PrometheusBuilder::new()
            .set_buckets(&SECONDS)?
            .set_buckets_for_metric(Matcher::Full(EXPANDED_NODES.into()), &NODES)?
            .install_recorder()?;
        describe_counter!(CALLS, "Finished calls, by outcome.");
        describe_histogram!(CALL_SECONDS, "Time from a call's arrival to its answer.");
        describe_histogram!(QUEUE_SECONDS, "Time that a call waited for a search worker.");
        describe_histogram!(SELECTION_SECONDS, "Time that a search spent picking conflicts.");
        describe_histogram!(EXPANDED_NODES, "Constraint-tree nodes that a search expanded.");
        describe_gauge!(BUSY_WORKERS, "Workers that are checking requests, or searching.");
        describe_gauge!(QUEUED_CALLS, "Calls that are waiting for a worker.");
        Ok(Self { listener, metrics })
    }

    pub fn address(&self) -> std::io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves `/metrics` until the future is dropped.
    pub async fn serve(self) -> std::io::Result<()> {
        let metrics = self.metrics.clone();
        let page =
            async move || ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], metrics.render());
        let upkeep = async {
            loop {
                tokio::time::sleep(UPKEEP).await;
                self.metrics.run_upkeep();
            }
        };
        tokio::select! {
            served = axum::serve(self.listener, Router::new().route("/metrics", get(page))) => served,
            never = upkeep => never,
        }
    }
}
