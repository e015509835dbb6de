//! A plan by the deadline: the strategies, the stream and Ctrl-C.

use clearway::proto::{SolveRequest, SolveStatus, SolveStreamRequest, ValidateRequest};
use serde_json::json;

use crate::support::*;

#[test]
fn a_crowd_gets_a_valid_plan_by_default_and_a_dearer_one_at_once() {
    let site = Site::new();
    site.write("crowd.json", json!({"problem": crowd()}).to_string());
    let costs = ["", "--strategy first-plan"].map(|flags| {
        let answer = site
            .run(&format!("solve --request crowd.json --node-limit 1 --time-limit 10m --json {flags}"))
            .json(0);
        assert_eq!(answer["status"], "SOLVE_STATUS_FEASIBLE");
        site.write("plan.json", answer.to_string());
        site.run("validate --request crowd.json --plan plan.json").says(0, "valid");
        answer["sumOfCosts"].as_u64().unwrap()
    });
    assert!(costs[0] <= costs[1], "{costs:?}");
}

#[test]
fn a_swap_in_a_corridor_is_infeasible_in_every_strategy() {
    let request = json!({"problem": {"grid": {"rows": ["....."]}, "agents": bay_agents()}}).to_string();
    for strategy in ["best-plan", "optimal", "first-plan"] {
        let run = Site::new()
            .run_with_input(&format!("solve --request - --strategy {strategy} --time-limit 10m"), &request);
        run.says(1, r#"No plan exists: agents "east" and "west" cannot"#);
    }
}

#[tokio::test]
async fn a_stream_sends_better_and_better_plans_and_stops_with_its_reader() {
    let site = Site::new();
    let server = site.serve("");
    let mut client = server.client().await;
    let request: SolveStreamRequest = message(json!({"problem": crowd(), "options": {"timeLimit": "600s"}}));
    let mut stream = client.solve_stream(request.clone()).await.unwrap().into_inner();
    let mut seen = Vec::new();
    while seen.len() < 3 {
        let best = stream.message().await.unwrap().unwrap().best.unwrap();
        if best.status() == SolveStatus::Feasible {
            seen.push((best.sum_of_costs, best.lower_bound));
            let mut check = ValidateRequest::default();
            (check.problem, check.paths) = (request.problem.clone(), best.paths);
            assert_eq!(client.validate(check).await.unwrap().into_inner().violations, []);
        }
    }
    assert!(seen.is_sorted_by(|a, b| a != b && a.0 >= b.0 && a.1 <= b.1), "{seen:?}");
    drop(stream);
    server.until(r#"clearway_busy_workers{pool="searches"} 0"#).await;
}

#[tokio::test]
async fn a_streams_last_message_is_the_answer_and_bad_input_is_refused_before_any() {
    let site = Site::new();
    let server = site.serve("");
    let mut client = server.client().await;
    let request: SolveStreamRequest = message(json!({"problem": bay()}));
    let (mut stream, mut last) = (client.solve_stream(request).await.unwrap().into_inner(), None);
    while let Some(message) = stream.message().await.unwrap() {
        last = message.best;
    }
    assert_eq!(last.map(|best| (best.status(), best.sum_of_costs)), Some((SolveStatus::Optimal, BAY_COST)));
    let refusal = client.solve_stream(SolveStreamRequest::default()).await.unwrap_err();
    assert_eq!(refusal.code(), tonic::Code::InvalidArgument);
}

#[tokio::test]
async fn a_large_answer_says_how_to_receive_it() {
    let site = Site::new();
    let server = site.serve("");
    let agents: Vec<_> = (0..60).map(|y| agent(&y.to_string(), cell(0, y), cell(9999, y))).collect();
    let problem = json!({"grid": {"rows": vec![".".repeat(10_000); 60]}, "agents": agents});
    let request: SolveRequest = message(json!({"problem": problem, "options": {"timeLimit": "600s"}}));
    let answer = server.client().await.max_decoding_message_size(64 << 20).solve(request).await.unwrap();
    assert!(
        answer
            .metadata()
            .get("clearway-hint")
            .unwrap()
            .to_str()
            .unwrap()
            .contains("max_receive_message_length")
    );
    assert_eq!(answer.into_inner().sum_of_costs, 60 * 9999);
}

#[cfg(unix)]
#[tokio::test]
async fn ctrl_c_prints_the_best_so_far() {
    let site = Site::new();
    let server = site.serve("");
    site.write("crowd.json", json!({"problem": crowd()}).to_string());
    let solve =
        site.start(&format!("solve --request crowd.json --time-limit 10m --json --server {}", server.url));
    server.until(r#"clearway_busy_workers{pool="searches"} 1"#).await;
    assert!(
        std::process::Command::new("kill")
            .args(["-INT", &solve.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    let answer: serde_json::Value =
        serde_json::from_slice(&solve.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(answer["explanation"], "the search was cancelled");
}
