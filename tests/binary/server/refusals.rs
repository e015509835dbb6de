//! Bad requests: each gets its code, and a message that names the field and the agent.

use clearway::proto::{SolveOptions, SolveRequest, ValidateRequest};
use serde_json::{Value, json};
use tonic::Code::{self, InvalidArgument, NotFound};
use tonic::Status;
use tonic_types::StatusExt;

use crate::support::*;

#[track_caller]
fn check(status: Status, code: Code, field: &str, words: &str) {
    assert!(status.code() == code && status.message().contains(words), "{field}: {status}");
    assert_eq!(status.get_details_bad_request().unwrap().field_violations[0].field, field);
}

#[tokio::test]
async fn bad_problems() {
    let site = Site::new();
    let server = site.serve("");
    let mut client = server.client().await;
    let beside = |second: Value| json!({"grid": {"rows": BAY}, "agents": [agent("a", cell(0, 0), cell(4, 0)), second]});
    let roadmap = |nodes: Value, edges: Value| json!({"roadmap": {"nodes": nodes, "edges": edges}});
    let node = json!({"node": "dock"});
    for (problem, field, words) in [
        (json!({}), "map", "one of map_id, grid and roadmap"),
        (json!({"grid": {}}), "grid.rows", "empty"),
        (json!({"grid": {"rows": ["..", "."]}}), "grid.rows[1]", "has 1 cells"),
        (json!({"grid": {"rows": [".#"]}}), "grid.rows[0]", "'#' at x = 1"),
        (json!({"grid": {"rows": vec![".".repeat(2049); 2048]}}), "grid.rows", "over the limit"),
        (json!({"mapId": "demo", "agents": vec![json!({}); 20_001]}), "agents", "limit of 20000"),
        (beside(agent("b", cell(5, 0), cell(1, 0))), "agents[1].start", "\"b\": start (5, 0) is off the map"),
        (beside(agent("b", cell(1, 0), cell(0, 1))), "agents[1].goal", "\"b\": goal (0, 1) is on a wall"),
        (beside(agent("b", cell(0, 0), cell(1, 0))), "agents[1].start", "also the start of agent \"a\""),
        (beside(agent("a", cell(1, 0), cell(2, 0))), "agents[1].id", "\"a\": id is repeated"),
        (beside(agent("b", node, cell(2, 0))), "agents[1].start", "a grid has cells"),
        (beside(json!({"id": "b", "goal": cell(1, 0)})), "agents[1].start", "\"b\": start is missing"),
        (beside(json!({"id": "b".repeat(257)})), "agents[1].id", "limit of 256"),
        (roadmap(json!([{"id": "a"}, {"id": "a"}]), json!([])), "roadmap.nodes[1].id", "repeated"),
        (roadmap(json!([{"id": "a"}]), json!([{"from": "a", "to": "z"}])), "roadmap.edges[0].to", "\"z\""),
    ] {
        let status = client.solve(message::<SolveRequest>(json!({"problem": problem}))).await.unwrap_err();
        check(status, InvalidArgument, &format!("problem.{field}"), words);
    }
    let status =
        client.solve(message::<SolveRequest>(json!({"problem": {"mapId": "moon"}}))).await.unwrap_err();
    check(status, NotFound, "problem.map_id", "\"moon\"; there are: \"demo\"");
    check(client.solve(SolveRequest::default()).await.unwrap_err(), InvalidArgument, "problem", "no problem");
}

#[tokio::test]
async fn bad_options() {
    let site = Site::new();
    let server = site.serve("");
    let mut client = server.client().await;
    // JSON cannot hold these.
    let [mut no_gap, mut no_strategy] = [(); 2].map(|()| SolveOptions::default());
    (no_gap.max_gap, no_strategy.strategy) = (f64::NAN, 99);
    for (options, code, field, words) in [
        (message(json!({"selector": "best"})), NotFound, "selector", "\"cardinal\""),
        (message(json!({"timeLimit": "-0.5s"})), InvalidArgument, "time_limit", "negative"),
        (no_gap, InvalidArgument, "max_gap", "NaN"),
        (no_strategy, InvalidArgument, "strategy", "99"),
    ] {
        let mut request = SolveRequest::default();
        (request.problem, request.options) = (Some(message(bay())), Some(options));
        check(client.solve(request).await.unwrap_err(), code, &format!("options.{field}"), words);
    }
}

#[tokio::test]
async fn paths_for_no_agent_or_twice_for_one() {
    let site = Site::new();
    let server = site.serve("");
    let mut client = server.client().await;
    for (second, words) in [("north", "no agent \"north\""), ("east", "already has paths[0]")] {
        let paths = json!([{"agentId": "east"}, {"agentId": second}]);
        let request: ValidateRequest = message(json!({"problem": bay(), "paths": paths}));
        check(client.validate(request).await.unwrap_err(), InvalidArgument, "paths[1].agent_id", words);
    }
}
