//! Bodies, weights and rules from flags and task sheets, warnings, and sites on a server.

use serde_json::{Value, json};

use crate::support::*;

/// Two lanes side by side, 0.5 m apart.
fn close_lanes() -> Value {
    let node = |(id, x, y)| json!({"id": id, "position": {"x": x, "y": y}});
    let nodes = [("a", 0.0, 0.0), ("b", 4.0, 0.0), ("c", 2.0, 0.5), ("d", 2.0, 3.0)].map(node);
    let agents = [("one", "a", "b"), ("two", "c", "d")];
    json!({"problem": {
        "roadmap": {"nodes": nodes, "edges": [{"from": "a", "to": "b"}, {"from": "c", "to": "d"}]},
        "agents": agents.map(|(id, start, goal)| agent(id, json!({"node": start}), json!({"node": goal}))),
    }})
}

/// From a to b is one edge, for tugs only. The way round by c is for all, and back from b for the loaded.
fn typed_site() -> Site {
    let types = |names: &[&str]| Vec::from_iter(names.iter().map(|name| json!({"vehicleTypeId": name})));
    let node = |(id, x, y)| json!({"nodeId": id, "nodePosition": {"x": x, "y": y}, "vehicleTypeNodeProperties": types(&["tug", "fork"])});
    let edge = |from, to, entries: Vec<Value>| json!({"edgeId": format!("{from}{to}"), "startNodeId": from, "endNodeId": to, "vehicleTypeEdgeProperties": entries});
    let loaded = json!({"vehicleTypeId": "fork", "loadRestriction": {"unloaded": false, "loaded": true}});
    let edges = [
        edge("a", "b", types(&["tug"])),
        edge("a", "c", types(&["tug", "fork"])),
        edge("c", "b", types(&["tug", "fork"])),
        edge("b", "a", vec![loaded]),
    ];
    let layout = json!({
        "layoutId": "hall",
        "nodes": ([("a", 0, 0), ("b", 4, 0), ("c", 0, 4)].map(node)),
        "edges": edges,
        "stations": [{"stationId": "dock", "interactionNodeIds": ["b", "c"]}],
    });
    let site = Site::new();
    site.write("maps/hall.json", json!({"layouts": [layout]}).to_string());
    site.write("tasks.csv", "robot,start,goal\nr,a,b");
    site
}

#[test]
fn a_plan_for_points_warns_and_a_radius_keeps_robots_apart() {
    let site = Site::new();
    site.write("lanes.json", close_lanes().to_string());
    let server = site.serve("");
    for backend in [String::new(), format!("--server {}", server.url)] {
        let run = site.run(&format!("solve --request lanes.json --json {backend}"));
        let answer = run.json(0);
        let warning = answer["warnings"][0].as_str().unwrap();
        assert!(warning.contains(r#"is 0.50 m, by "one" and "two" in step 1"#), "{warning}");
        assert!(run.err.contains(warning) && answer["sumOfCosts"] == 2, "{}", run.err);
        let answer =
            site.run(&format!("solve --request lanes.json --json --robot-radius 0.3 {backend}")).json(0);
        assert_eq!((&answer["sumOfCosts"], &answer["warnings"]), (&json!(3), &json!([])));
    }
}

#[test]
fn a_servers_radius_holds_on_a_map_in_the_request_and_is_recorded() {
    let site = Site::new();
    site.write("lanes.json", close_lanes().to_string());
    let server = site.serve("--robot-radius 0.3 --record kept");
    site.run(&format!("solve --request lanes.json --server {}", server.url)).says(0, "sum of costs 3");
    let give_up = std::time::Instant::now() + PATIENCE;
    while !server.metrics().contains(r#"result="written"} 1"#) {
        assert!(std::time::Instant::now() < give_up);
    }
    let file = site.path("kept").read_dir().unwrap().next().unwrap().unwrap().path();
    assert!(std::fs::read_to_string(file).unwrap().contains(r#""radius":0.3"#));
}

#[test]
fn a_sheets_columns_come_before_the_flags() {
    let site = Site::new();
    site.write("open.map", "type octile\nheight 2\nwidth 5\nmap\n.....\n.....\n");
    site.write("tasks.csv", "robot,start,goal,stops,turn rate,weight\na,0 0,1 1,,,\nb,3 0,4 1,3 0,0,5");
    let answer = site.run("solve --map open.map --tasks tasks.csv --turn-rate 45 --weight 2 --json").json(0);
    let [a, b] = [0, 1].map(|index| &answer["paths"][index]);
    assert_eq!((&a["cost"], &b["cost"], &answer["sumOfCosts"]), (&json!(4), &json!(2), &json!(18)));
    assert_eq!(a["headings"].as_array().unwrap().len(), 5);
    assert_eq!((&b["headings"], &b["stopSteps"]), (&json!([]), &json!([0])));
    site.run("solve --map open.map --tasks tasks.csv --turn-rate -1").refuses("agent \"a\": body.turn_rate");
}

#[test]
fn flags_turn_rules_on() {
    let site = Site::new();
    site.write("tasks.csv", "robot,start,goal\na,1 0,4 0\nb,0 0,4 0");
    let solve = |flags| site.run(&format!("solve --map bay.map --tasks tasks.csv {flags}"));
    solve("").says(1, "No plan exists");
    solve("--leave-at-goal").says(0, "sum of costs 7");
    solve("--leave-at-goal --forbid-following").says(0, "sum of costs 8");
}

#[test]
fn validate_heeds_the_steps_of_stops() {
    let check = |stop_steps: &[u32]| {
        let agents = [json!({"start": cell(0, 0), "stops": [{"location": cell(1, 0)}]})];
        let paths = [json!({"steps": [cell(0, 0), cell(1, 0), cell(2, 0)], "stopSteps": stop_steps})];
        let request = json!({"problem": {"grid": {"rows": BAY}, "agents": agents}, "paths": paths});
        Site::new().run_with_input("validate --request -", &request.to_string()).code
    };
    assert_eq!([check(&[]), check(&[1]), check(&[2])], [0, 0, 1]);
}

#[test]
fn a_site_that_is_sent_keeps_its_rules_or_is_refused() {
    let site = typed_site();
    let server = site.serve("--maps maps");
    let solve = |flags: &str| site.run(&format!("solve --server {} {flags}", server.url));
    site.write("typed.csv", "robot,start,goal,type\nr,a,b,fork");
    solve("--map maps/hall.json --tasks typed.csv").says(0, "sum of costs 2");
    site.write("any.csv", "robot,start,goal,type\nr,a,dock,fork");
    solve("--map maps/hall.json --tasks any.csv").says(0, "sum of costs 1");

    let stops = [json!({"location": {"node": "b"}, "loadedAfter": true})];
    let agents = [json!({"start": {"node": "a"}, "goal": {"node": "a"}, "stops": stops})];
    site.write("load.json", json!({"problem": {"agents": agents, "body": {"type": "fork"}}}).to_string());
    solve("--map maps/hall.json --request load.json").refuses(r#"the rule for loads from "b" to "a""#);
    solve("--map-id hall --request load.json").says(0, "sum of costs 3");
    solve("--map-id hall --map maps/hall.json --request load.json").says(0, "sum of costs 3");
    solve("--map-id hall --tasks tasks.csv --vehicle-type tug").says(0, "sum of costs 1");
    solve("--map-id hall --tasks tasks.csv --vehicle-type fork").says(0, "sum of costs 2");
}

#[test]
fn a_ros_map_that_is_sent_keeps_its_frame() {
    let site = Site::new();
    site.write("ros.yaml", include_str!("../../data/maps/ros.yaml"));
    site.write("ros.pgm", include_str!("../../data/maps/ros.pgm"));
    // Row 0 is at the top, so this is the way up, and needs no turn.
    let agents = [json!({"start": cell(0, 1), "goal": cell(0, 0), "heading": 90})];
    site.write("up.json", json!({"problem": {"agents": agents}}).to_string());
    let server = site.serve("");
    for backend in [String::new(), format!("--server {}", server.url)] {
        let answer =
            site.run(&format!("solve --map ros.yaml --request up.json --turn-rate 90 --json {backend}"));
        assert_eq!(answer.json(0)["paths"][0]["headings"], json!([90.0, 90.0]));
    }
}

#[test]
fn a_bad_duration_or_enum_says_what_is_accepted() {
    let refuses = |options: Value, words| {
        Site::new()
            .run_with_input("solve --request -", &json!({"options": options}).to_string())
            .refuses(words);
    };
    refuses(json!({"timeLimit": "200ms"}), r#""0.2s" for 200ms at line 1"#);
    refuses(json!({"strategy": 9}), r#"expected one of: ["STRATEGY_UNSPECIFIED""#);
}
