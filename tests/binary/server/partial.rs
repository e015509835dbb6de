//! Partial plans, from the command line to the robots.

use clearway::proto::{AdvanceRequest, SolveStatus, SolveStreamRequest};
use serde_json::{Value, json};

use crate::support::{BAY, Site, agent, cell, crowd, message};

/// `stuck` starts in a closure, and `west` wants the goal of `east`.
fn troubled() -> Value {
    let agents = [("east", 0, (2, 1)), ("west", 3, (2, 1)), ("stuck", 4, (0, 0))]
        .map(|(id, start, (x, y))| agent(id, cell(start, 0), cell(x, y)));
    json!({"grid": {"rows": BAY}, "agents": agents, "closures": [{"location": cell(4, 0)}]})
}

#[tokio::test]
async fn a_partial_plan_is_printed_counted_drawn_validated_and_driven() {
    let site = Site::new();
    let server = site.serve("");
    site.write("request.json", json!({"problem": troubled()}).to_string());
    site.run("solve --request request.json").says(1, "collision at (4, 0): ");
    let line = "solve --request request.json --allow-partial";
    site.run(line).says(0, r#"shared goal at (2, 1): agents "east" and "west""#);

    let plan =
        site.run(&format!("{line} --precedences --json --view plan.html --server {}", server.url)).json(0);
    assert_eq!([&plan["status"], &plan["lowerBound"]], [&json!("SOLVE_STATUS_PARTIAL"), &json!(0)]);
    assert_eq!([0, 1, 2].map(|index| plan["paths"][index]["deferred"] == true), [false, true, true]);
    for reason in ["collision", "shared_goal"] {
        server.until(&format!(r#"clearway_deferrals_total{{map="inline",reason="{reason}"}} 1"#)).await;
    }
    let page = site.read("plan.html");
    assert!(page.contains(r#""reason":"shared goal""#) && page.matches(r#""deferred":true"#).count() == 2);

    let validate = "validate --request request.json --plan plan.json";
    site.write("plan.json", plan.to_string()).run(validate).says(0, "valid");
    site.write("plan.json", plan.to_string().replace(r#""deferred":true"#, r#""deferred":false"#));
    site.run(validate).says(1, "not at its goal");

    let request: AdvanceRequest = message(json!({"problem": troubled(), "paths": plan["paths"]}));
    let clearances = server.client().await.advance(request).await.unwrap().into_inner().clearances;
    assert_eq!(Vec::from_iter(clearances.iter().map(|it| it.step)), [3, 0, 0]);
}

#[test]
fn a_map_that_is_sent_along_gets_its_own_names_back_in_blockers() {
    let site = Site::new();
    let server = site.serve("");
    let lane = json!({"lane": {"from": "a", "to": "b", "step": 1}});
    let agents = ["a", "b"].map(|id| agent(id, json!({"node": id}), lane.clone()));
    site.write("site.csv", "from,to,length\na,b,3");
    site.write("request.json", json!({"problem": {"agents": agents}}).to_string());
    let line = "solve --map site.csv --step-length 1 --request request.json --allow-partial --json";
    let plan = site.run(&format!("{line} --server {}", server.url)).json(0);
    assert_eq!([&plan["blockers"][0]["location"], &plan["paths"][1]["deferred"]], [&lane, &json!(true)]);
}

#[tokio::test]
async fn a_stream_sends_partial_plans_before_its_answer() {
    let site = Site::new();
    let server = site.serve("");
    let mut problem = crowd();
    problem["agents"][1]["goal"] = problem["agents"][0]["goal"].clone();
    let options = json!({"allowPartial": true, "timeLimit": "600s"});
    let request: SolveStreamRequest = message(json!({"problem": problem, "options": options}));
    let mut messages = server.client().await.solve_stream(request).await.unwrap().into_inner();
    let best = messages.message().await.unwrap().unwrap().best.unwrap();
    assert_eq!((best.status(), best.lower_bound, best.blockers.len()), (SolveStatus::Partial, 0, 1));
    assert_eq!(best.paths.iter().filter(|path| path.deferred).count(), 1);
}
