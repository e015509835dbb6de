//! Dispatch, with vehicles that lose messages, report wrongly, or stand between nodes.

use clearway::proto::DispatchRequest;
use serde_json::{Value, json};

use super::execution::{solve, train};
use crate::support::*;

/// A plan, and its vehicles as the answers have left them.
struct Fleet {
    server: Server,
    request: Value,
    /// From the last answer, by agent.
    orders: Value,
    holds: Value,
}

impl Fleet {
    async fn new(site: &Site, problem: Value) -> Self {
        let server = site.serve("");
        let paths = solve(&server, &problem, true).await["paths"].take();
        let vehicle =
            |path: &Value| json!({"agentId": path["agentId"], "manufacturer": "acme", "orderId": "new"});
        let vehicles = Value::from_iter(paths.as_array().unwrap().iter().map(vehicle));
        let request = json!({"problem": problem, "paths": paths, "vehicles": vehicles});
        Self { server, request, orders: json!({}), holds: json!({}) }
    }

    async fn dispatch(&mut self) {
        let request = message::<DispatchRequest>(self.request.clone());
        let answer = self.server.client().await.dispatch(request).await.unwrap().into_inner();
        self.holds = answer.holds.into_iter().map(|hold| (hold.agent_id, hold.reason)).collect();
        self.orders = json!({});
        for order in answer.orders {
            let vehicle = json!(order.vehicle);
            self.orders[vehicle["agentId"].as_str().unwrap()] = serde_json::from_str(&order.json).unwrap();
            let mut vehicles = self.request["vehicles"].as_array_mut().unwrap().iter_mut();
            vehicles.find(|own| own["agentId"] == vehicle["agentId"]).unwrap().clone_from(&vehicle);
        }
    }

    fn set(&mut self, vehicle: usize, fields: Value) {
        self.request["vehicles"][vehicle]
            .as_object_mut()
            .unwrap()
            .extend(fields.as_object().unwrap().clone());
    }

    fn report(&mut self, vehicle: usize, fields: Value) {
        let mut state = json!({"version": "2.0.0", "orderId": "new", "orderUpdateId": 0, "lastNodeId": "", "lastNodeSequenceId": 0,
            "nodeStates": [], "actionStates": [], "operatingMode": "AUTOMATIC"});
        state.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        self.set(vehicle, json!({"state": state.to_string()}));
    }

    /// The ids of the nodes in its last order, with those of the horizon in brackets.
    fn nodes(&self, agent: &str) -> String {
        let name = |node: &Value| {
            let id = node["nodeId"].as_str().unwrap();
            if node["released"] == true { id.into() } else { format!("({id})") }
        };
        Vec::from_iter(self.orders[agent]["nodes"].as_array().into_iter().flatten().map(name)).join(" ")
    }

    #[track_caller]
    fn holds(&self, agent: &str, words: &str) {
        assert!(
            self.holds[agent].as_str().is_some_and(|why| why.contains(words)) && self.nodes(agent).is_empty(),
            "{words}: {}",
            self.holds
        );
    }
}

#[tokio::test]
async fn progress_counts_only_under_the_orders_id_and_the_nodes() {
    let site = Site::new();
    let mut fleet = Fleet::new(&site, train()).await;
    fleet.dispatch().await;
    let ahead = json!([{"nodeId": "c", "sequenceId": 2, "released": true}, {"nodeId": "d", "sequenceId": 4, "released": true}]);
    for state in [
        json!({"orderId": "old", "lastNodeId": "d", "lastNodeSequenceId": 4}),
        json!({"lastNodeId": "b", "lastNodeSequenceId": 4}),
        json!({"lastNodeId": "d", "lastNodeSequenceId": 4, "nodeStates": ahead}),
    ] {
        fleet.report(0, state);
        fleet.dispatch().await;
        assert_eq!((&fleet.orders, &fleet.holds), (&json!({}), &json!({})));
    }
    fleet.report(0, json!({"lastNodeId": "c", "lastNodeSequenceId": 4}));
    fleet.dispatch().await;
    fleet.holds("front", "not the node 4 of its base");
    assert_eq!(fleet.orders, json!({}));
    fleet.report(0, json!({"lastNodeId": "d", "lastNodeSequenceId": 4}));
    fleet.dispatch().await;
    assert_eq!(fleet.nodes("back"), "a b c");
}

#[tokio::test]
async fn a_message_is_sent_again_until_the_state_shows_it() {
    let site = Site::new();
    let mut fleet = Fleet::new(&site, train()).await;
    fleet.report(1, json!({"orderId": "old", "lastNodeId": "a"}));
    fleet.request["resendAfter"] = json!("3600s");
    fleet.dispatch().await;
    let first = fleet.orders["back"].clone();
    fleet.set(0, json!({"lastNodeSequenceId": 4}));
    fleet.dispatch().await;
    assert_eq!(fleet.orders, json!({}));

    fleet.request["resendAfter"] = json!("0s");
    fleet.dispatch().await;
    let again = &fleet.orders["back"];
    assert_eq!(
        (&again["nodes"], &again["orderUpdateId"], &again["headerId"]),
        (&first["nodes"], &json!(0), &json!(2))
    );
    fleet.report(1, json!({"lastNodeId": "a"}));
    fleet.dispatch().await;
    assert_eq!((fleet.nodes("back").as_str(), &fleet.orders["back"]["orderUpdateId"]), ("a b c", &json!(1)));
}

#[tokio::test]
async fn a_bad_vehicle_is_held_and_the_rest_are_kept_off_its_base() {
    let site = Site::new();
    let mut fleet = Fleet::new(&site, train()).await;
    let vehicles = fleet.request["vehicles"].clone();
    let sent = |ids: &[&str]| json!({"baseSequenceId": 2 * ids.len() - 2, "baseNodeIds": ids});
    for (fields, words, front) in [
        (json!({"orderId": ""}), "vehicles[1].order_id is missing", "b c d"),
        (json!({"lastNodeSequenceId": 2}), "last_node_sequence_id", "b c d"),
        (json!({"state": "{}"}), "state is not a VDA 5050 state", "b c d"),
        (json!({"hasLeft": true}), "only at its last step", "b c d"),
        (sent(&["d"]), "as its committed moves", "b c (d)"),
        (sent(&["a", "b", "c"]), r#"has "front" go first"#, "b (c) (d)"),
    ] {
        fleet.request["vehicles"] = vehicles.clone();
        fleet.set(1, fields);
        fleet.dispatch().await;
        fleet.holds("back", words);
        assert_eq!(fleet.nodes("front"), front, "{words}");
    }
    fleet.request["vehicles"] = json!([vehicles[0], {"agentId": "stranger", "baseNodeIds": ["d"]}]);
    fleet.dispatch().await;
    fleet.holds("stranger", "the problem has no agent");
    assert_eq!(fleet.nodes("front"), "b c (d)");
}

#[tokio::test]
async fn the_caller_bounds_the_base_and_the_horizon_and_a_grid_has_positions() {
    let site = Site::new();
    let mut fleet = Fleet::new(
        &site,
        json!({"grid": {"rows": ["......."]}, "agents": [agent("r", cell(0, 0), cell(6, 0))]}),
    )
    .await;
    (fleet.request["maxReleased"], fleet.request["maxHorizon"]) = (json!(2), json!(1));
    fleet.dispatch().await;
    assert_eq!(fleet.nodes("r"), "0_0 1_0 2_0 (3_0)");
    assert_eq!(fleet.orders["r"]["nodes"][1]["nodePosition"], json!({"x": 1.0, "y": 0.0, "mapId": "map"}));
    fleet.set(0, json!({"lastNodeSequenceId": 2}));
    fleet.dispatch().await;
    assert_eq!(fleet.nodes("r"), "2_0 3_0 (4_0)");
}

#[tokio::test]
async fn a_robot_between_two_nodes_joins_from_a_temporary_one() {
    let site = Site::new();
    let mut problem = train();
    let between =
        json!({"agvPosition": {"x": 1.7, "y": 0, "theta": 0, "mapId": "map", "positionInitialized": true}});
    let mut fleet = Fleet::new(&site, problem.clone()).await;
    fleet.report(0, between.clone());
    fleet.dispatch().await;
    fleet.holds("front", r#"between "b" and "c"; plan with the first as its start"#);

    problem["agents"][0]["committed"] = json!([{"node": "c"}]);
    let mut fleet = Fleet::new(&site, problem).await;
    fleet.report(0, between);
    fleet.dispatch().await;
    assert_eq!(
        (fleet.nodes("front").as_str(), &fleet.orders["front"]["nodes"][0]["nodePosition"]["x"]),
        ("near:b c d", &json!(1.7))
    );
}

#[tokio::test]
async fn a_vehicle_of_unknown_size_place_or_health_gets_no_order() {
    let site = Site::new();
    let mut fleet = Fleet::new(&site, train()).await;
    let lost = json!({"x": 1, "y": 0, "theta": 0, "mapId": "map", "positionInitialized": false});
    fleet.report(0, json!({"lastNodeId": "b", "agvPosition": lost}));
    fleet.dispatch().await;
    fleet.holds("front", "does not know where it is");

    fleet.report(0, json!({"lastNodeId": "b"}));
    fleet.dispatch().await;
    let failed =
        json!([{"actionId": "new.2.2.0", "actionStatus": "FAILED", "resultDescription": "fork jammed"}]);
    fleet.report(0, json!({"lastNodeId": "c", "lastNodeSequenceId": 2, "actionStates": failed}));
    fleet.dispatch().await;
    fleet.holds("front", "fork jammed");

    fleet.request["problem"]["body"] = json!({});
    let refusal = fleet.server.client().await.dispatch(message::<DispatchRequest>(fleet.request)).await;
    assert!(refusal.unwrap_err().message().contains("size is not known"));
}
