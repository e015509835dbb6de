//! Precedences, Advance and Dispatch, over gRPC.

use serde_json::{Value, json};
use tonic::{Code, Status};

use crate::support::{Server, Site, agent, bay, cell, message};

pub async fn solve(server: &Server, problem: &Value, with_precedences: bool) -> Value {
    let request = json!({"problem": problem, "options": {"includePrecedences": with_precedences}});
    json!(
        server
            .client()
            .await
            .solve(message::<clearway::proto::SolveRequest>(request))
            .await
            .unwrap()
            .into_inner()
    )
}

async fn advance(server: &Server, request: Value) -> Result<Value, Status> {
    let answer = server.client().await.advance(message::<clearway::proto::AdvanceRequest>(request)).await?;
    Ok(json!(answer.into_inner())["clearances"].take())
}

async fn dispatch(server: &Server, request: Value) -> Result<Value, Status> {
    let answer = server.client().await.dispatch(message::<clearway::proto::DispatchRequest>(request)).await?;
    Ok(json!(answer.into_inner())["orders"].take())
}

/// On a line a - b - c - d, `back` follows `front` to the right.
pub fn train() -> Value {
    let node = |id| json!({"node": id});
    let nodes = ["a", "b", "c", "d"].iter().zip(0..).map(|(id, x)| json!({"id": id, "position": {"x": x}}));
    let edges = [["a", "b"], ["b", "c"], ["c", "d"]].map(|[from, to]| json!({"from": from, "to": to}));
    let mut back = agent("back", node("a"), node("c"));
    back["stops"] = json!([{"location": node("b")}]);
    json!({"roadmap": {"nodes": Vec::from_iter(nodes), "edges": edges}, "body": {"radius": 0}, "agents": [agent("front", node("b"), node("d")), back]})
}

#[track_caller]
fn refused(answer: Result<Value, Status>, code: Code, words: &str) {
    let status = answer.unwrap_err();
    assert!(status.code() == code && status.message().contains(words), "{status:?}");
}

#[tokio::test]
async fn a_follower_is_cleared_as_the_one_ahead_moves_on() {
    let site = Site::new();
    let server = site.serve("");
    let plan = solve(&server, &train(), true).await;
    let after = |step| json!({"agentId": "back", "step": step, "afterAgentId": "front", "afterStep": step});
    assert_eq!(plan["precedences"], json!([after(1), after(2)]));
    assert_eq!(solve(&server, &train(), false).await["precedences"], json!([]));

    let request = |progress| json!({"problem": train(), "paths": plan["paths"], "progress": progress});
    for (step, waiting_for) in [(0, "front"), (1, "front"), (2, "")] {
        let clearances =
            advance(&server, request(json!([{"agentId": "front", "step": step}]))).await.unwrap();
        assert_eq!(clearances[1], json!({"agentId": "back", "step": step, "waitingFor": waiting_for}));
    }
    for (progress, words) in [
        (json!([{"agentId": "front", "step": 3}]), "progress[0].step"),
        (json!([{"agentId": "nobody"}]), "has no agent"),
        (json!([{"agentId": "back"}, {"agentId": "back"}]), "listed twice"),
    ] {
        refused(advance(&server, request(progress)).await, Code::InvalidArgument, words);
    }
    let mut bounded = request(json!([]));
    bounded["maxReleased"] = json!(1);
    assert_eq!(
        advance(&server, bounded).await.unwrap()[0],
        json!({"agentId": "front", "step": 1, "waitingFor": ""})
    );
    refused(advance(&server, json!({"problem": bay()})).await, Code::InvalidArgument, "has no path");
}

#[tokio::test]
async fn a_ring_is_planned_around_and_cannot_be_driven() {
    let site = Site::new();
    let server = site.serve("");
    let square = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)].map(|(x, y)| cell(x, y));
    let agents = Vec::from_iter(square.windows(2).map(|ends| agent("", ends[0].clone(), ends[1].clone())));
    let problem = json!({"grid": {"rows": ["...", "..."]}, "agents": agents});
    let (rotating, ordered) = (solve(&server, &problem, false).await, solve(&server, &problem, true).await);
    assert_eq!((&rotating["sumOfCosts"], &ordered["status"]), (&json!(4), &json!("SOLVE_STATUS_OPTIMAL")));
    advance(&server, json!({"problem": problem, "paths": ordered["paths"]})).await.unwrap();
    let answer = advance(&server, json!({"problem": problem, "paths": rotating["paths"]})).await;
    refused(answer, Code::InvalidArgument, "rotate in a ring");
}

#[tokio::test]
async fn an_update_is_stitched_to_the_base() {
    let site = Site::new();
    let server = site.serve("");
    let paths = solve(&server, &train(), true).await["paths"].take();
    let request = |vehicles: &Value, version| json!({"problem": train(), "paths": paths, "vehicles": vehicles, "version": version});
    let new =
        json!(["front", "back"].map(|id| json!({"agentId": id, "manufacturer": "acme", "orderId": "o"})));
    let orders = dispatch(&server, request(&new, "VDA_VERSION_2_1")).await.unwrap();
    let sent = |order: &Value| serde_json::from_str::<Value>(order["json"].as_str().unwrap()).unwrap();
    let first = sent(&orders[1]);
    let position = json!({"x": 0.0, "y": 0.0, "mapId": "map"});
    assert_eq!(
        first["nodes"][0],
        json!({"nodeId": "a", "sequenceId": 0, "released": true, "nodePosition": position, "actions": []})
    );
    assert_eq!(
        first["edges"][0],
        json!({"edgeId": "a-b", "sequenceId": 1, "released": false, "startNodeId": "a", "endNodeId": "b", "actions": []})
    );
    assert_eq!((&first["orderUpdateId"], &orders[1]["stopSequenceIds"]), (&json!(0), &json!([2])));

    let mut vehicles = json!([orders[0]["vehicle"], orders[1]["vehicle"]]);
    assert_eq!(dispatch(&server, request(&vehicles, "VDA_VERSION_2_1")).await.unwrap(), json!([]));
    let mut cancelled = request(&vehicles, "VDA_VERSION_2_1");
    cancelled["problem"]["agents"][1] = json!({"id": "back", "start": {"node": "a"}});
    cancelled["paths"][1]["steps"] = json!([{"node": "a"}]);
    assert_eq!(sent(&dispatch(&server, cancelled).await.unwrap()[0])["nodes"], json!([first["nodes"][0]]));
    vehicles[0]["lastNodeSequenceId"] = json!(2);
    let update = sent(&dispatch(&server, request(&vehicles, "VDA_VERSION_3_0")).await.unwrap()[0]);
    assert_eq!(
        (&update["nodes"][0], &update["orderUpdateId"], &update["headerId"]),
        (&first["nodes"][0], &json!(1), &json!(2))
    );
    assert_eq!(
        update["edges"][0],
        json!({"edgeId": "a-b", "sequenceId": 1, "released": true, "actions": []})
    );
}

#[tokio::test]
async fn a_shared_goal_is_cleared_only_once_the_robot_there_has_left() {
    let site = Site::new();
    let server = site.serve("");
    let mut problem = train();
    problem["rules"] = json!({"leaveAtGoal": true});
    problem["agents"][0]["goal"] = json!({"node": "b"});
    let paths = solve(&server, &problem, true).await["paths"].take();
    let request = |id, has_left| json!({"problem": problem, "paths": paths, "progress": [{"agentId": id, "hasLeft": has_left}]});
    for (has_left, step) in [(false, 0), (true, 2)] {
        assert_eq!(advance(&server, request("front", has_left)).await.unwrap()[1]["step"], step);
    }
    refused(advance(&server, request("back", true)).await, Code::InvalidArgument, "only at its last step");
}

#[tokio::test]
async fn a_plan_that_relies_on_the_clock_cannot_be_driven() {
    let site = Site::new();
    let server = site.serve("");
    let mut door = train();
    door["closures"] = json!([{"location": {"node": "d"}, "untilStep": 9}]);
    let mut along = agent("along", cell(0, 1), cell(3, 1));
    along["committed"] = json!([cell(1, 1), cell(2, 1)]);
    let crossing = json!({"grid": {"rows": ["@@.@", "....", "@@.@"]}, "agents": [along, agent("across", cell(2, 0), cell(2, 2))]});
    for (problem, words) in [(door, r#"must be on time to get to "d""#), (crossing, "reserve_committed")] {
        let paths = solve(&server, &problem, true).await["paths"].take();
        refused(
            advance(&server, json!({"problem": problem, "paths": paths})).await,
            Code::InvalidArgument,
            words,
        );
    }
}

#[tokio::test]
async fn a_closure_stops_only_the_types_that_it_names() {
    let site = Site::new();
    let server = site.serve("");
    let mut door = train();
    door["closures"] = json!([{"location": {"node": "d"}, "fromStep": 0, "untilStep": 2, "types": ["tug"]}]);
    let paths = solve(&server, &door, true).await["paths"].take();
    advance(&server, json!({"problem": door, "paths": paths})).await.unwrap();
    door["body"] = json!({"type": "tug"});
    let answer = advance(&server, json!({"problem": door, "paths": paths})).await;
    refused(answer, Code::InvalidArgument, r#"must be on time to get to "d""#);
}

#[tokio::test]
async fn an_order_has_its_stops_where_the_path_says() {
    let site = Site::new();
    let server = site.serve("");
    let mut problem = train();
    problem["agents"][1]["stops"] =
        json!([{"location": {"anyOf": {"locations": [{"node": "b"}, {"node": "c"}]}}}]);
    let mut paths = solve(&server, &problem, true).await["paths"].take();
    for (stop_steps, sequence_id) in [(json!([]), 2), (json!([2]), 4)] {
        paths[1]["stopSteps"] = stop_steps;
        let vehicles = json!([{"agentId": "back", "manufacturer": "acme", "orderId": "o"}]);
        let orders =
            dispatch(&server, json!({"problem": problem, "paths": paths, "vehicles": vehicles})).await;
        assert_eq!(orders.unwrap()[0]["stopSequenceIds"], json!([sequence_id]));
    }
}

#[tokio::test]
async fn a_robot_that_may_be_held_on_a_crossing_is_warned_of() {
    let site = Site::new();
    let server = site.serve("");
    let mut problem = train();
    problem["roadmap"]["nodes"][0]["noWaiting"] = json!(true);
    let warnings = solve(&server, &problem, true).await["warnings"].to_string();
    assert!(warnings.contains("may have to wait where no robot should"), "{warnings}");
}
