//! More work than the server can do, requests past its limits, and its shutdown.

use clearway::proto::{SolveRequest, SolveResponse, SolveStatus, SolveStreamRequest, ValidateRequest};
use serde_json::json;
use tonic::{Code, Streaming};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
use tonic_types::StatusExt;

use crate::support::*;

type Messages = Streaming<clearway::proto::SolveStreamResponse>;

/// A long search that has a plan.
async fn improving(server: &Server) -> Messages {
    let request: SolveStreamRequest = message(json!({"problem": crowd(), "options": {"timeLimit": "600s"}}));
    let mut messages = server.client().await.solve_stream(request).await.unwrap().into_inner();
    while messages.message().await.unwrap().unwrap().best.unwrap().paths.is_empty() {}
    messages
}

async fn last(mut messages: Messages) -> SolveResponse {
    let mut last = None;
    while let Some(message) = messages.message().await.unwrap() {
        last = message.best;
    }
    last.unwrap()
}

#[tokio::test]
async fn a_search_with_a_plan_is_shortened_for_a_waiting_call() {
    let site = Site::new();
    let server = site.serve("--workers 1");
    let first = improving(&server).await;
    let second = server.client().await.solve(message::<SolveRequest>(json!({"problem": bay()}))).await;
    assert_eq!(second.unwrap().into_inner().status(), SolveStatus::Optimal);
    let first = last(first).await;
    assert!(first.status() == SolveStatus::Feasible && first.explanation.contains("server is busy"));
    server.until("clearway_shortened_searches_total 1").await;
}

#[tokio::test]
async fn a_full_queue_refuses_with_a_retry_hint() {
    let site = Site::new();
    let server = site.serve("--workers 1 --max-queued 0");
    let _first = improving(&server).await;
    let second = server.client().await.solve(message::<SolveRequest>(json!({"problem": bay()}))).await;
    let status = second.unwrap_err();
    assert!(status.code() == Code::ResourceExhausted && status.message().contains("max_queued"), "{status}");
    let delay = status.get_details_retry_info().unwrap().retry_delay.unwrap();
    assert_eq!(status.metadata().get("grpc-retry-pushback-ms").unwrap(), &delay.as_millis().to_string());
    server.until(r#"clearway_refusals_total{reason="queue_full"} 1"#).await;
}

#[tokio::test]
async fn each_limit_is_named_by_its_refusal() {
    let site = Site::new();
    let request: SolveRequest = message(json!({"problem": crowd(), "options": {"timeLimit": "2s"}}));
    for (flags, code, name) in [
        ("--max-message-size 1KiB", Code::OutOfRange, "max_message_size"),
        ("--max-agents 199", Code::InvalidArgument, "max_agents"),
        ("--max-vertices 255", Code::InvalidArgument, "max_vertices"),
        ("--max-time-limit 1s", Code::InvalidArgument, "max_time_limit"),
        ("--memory-limit 1KiB", Code::ResourceExhausted, "memory_limit"),
        ("--total-memory 64KiB --cache-size 1KiB", Code::ResourceExhausted, "total_memory"),
    ] {
        let server = site.serve(flags);
        let status = server.client().await.solve(request.clone()).await.unwrap_err();
        assert!(status.code() == code && status.message().contains(name), "{flags}: {status}");
        server.until(r#"clearway_refusals_total{reason="limit"} 1"#).await;
        server.until("clearway_memory_held_bytes 0").await;
    }
    let server = site.serve("--max-steps 1");
    let request: ValidateRequest = message(json!({"problem": bay(), "paths": [{"steps": [{}, {}]}]}));
    assert!(server.client().await.validate(request).await.unwrap_err().message().contains("max_steps"));
}

#[cfg(unix)]
#[tokio::test]
async fn sigterm_turns_health_off_answers_with_the_best_plan_and_ends_the_server() {
    let site = Site::new();
    let mut server = site.serve("--workers 2 --shutdown-grace 1s");
    let (with_plan, mut client) = (improving(&server).await, server.client().await);
    let without = tokio::spawn(async move { client.solve(endless()).await });
    server.until(r#"clearway_busy_workers{pool="searches"} 2"#).await;
    let watch = HealthClient::new(server.channel().await).watch(HealthCheckRequest::default()).await;
    let mut watch = watch.unwrap().into_inner();
    assert_eq!(watch.message().await.unwrap().unwrap().status(), ServingStatus::Serving);

    let kill = format!("kill -TERM {}", server.process.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    assert_eq!(watch.message().await.unwrap().unwrap().status(), ServingStatus::NotServing);
    let (with_plan, without) = (last(with_plan).await, without.await.unwrap().unwrap().into_inner());
    assert_eq!((with_plan.paths.len(), without.status()), (200, SolveStatus::NoPlanFound));
    assert!([with_plan, without].iter().all(|answer| answer.explanation.contains("shutting down")));
    assert!(server.process.wait().unwrap().success());
}
