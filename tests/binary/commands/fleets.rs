//! Live fleets: the manual's examples, and what is refused.

use serde_json::{Value, json};

use crate::support::{Site, bay, cell};

fn solve(request: &Value, flags: &str) -> crate::support::Run {
    Site::new().run_with_input(&format!("solve --request - --json {flags}"), &request.to_string())
}

/// The bay, with more fields for its first agent.
fn bay_with(fields: Value) -> Value {
    let mut problem = bay();
    problem["agents"][0].as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    json!({"problem": problem})
}

#[test]
fn each_example_gives_what_the_manual_says() {
    let examples: Vec<_> = include_str!("../../../docs/fleets.md").split("```json").skip(1).collect();
    assert!(examples.len() >= 7);
    for example in examples {
        let (request, after) = example.split_once("```").unwrap();
        let (request, said) = (serde_json::from_str(request).unwrap(), after.trim().lines().next().unwrap());
        for strategy in ["best-plan", "optimal"] {
            let answer =
                solve(&request, &format!("--strategy {strategy}")).json(said.contains("INFEASIBLE").into());
            let status = answer["status"].as_str().unwrap().replace("SOLVE_STATUS_", "");
            let mut gives = match answer["explanation"].as_str().unwrap() {
                "" => format!("`{status}`, cost {}", answer["sumOfCosts"]),
                why => format!("`{status}`: {why}"),
            };
            if request.get("warmStart").is_some() {
                let steps = answer["paths"][0]["steps"].as_array().unwrap().iter();
                gives += ":";
                gives.extend(steps.map(|step| format!(" ({}, {})", step["cell"]["x"], step["cell"]["y"])));
            }
            assert_eq!(gives + ".", said);
        }
    }
}

#[test]
fn bad_tasks_and_closures_are_refused_by_field() {
    for (fields, words) in [
        (
            json!({"committed": [cell(1, 0), cell(3, 0)]}),
            r#"agent "east": committed[1] (3, 0) is not one move from (1, 0)"#,
        ),
        (json!({"stops": [{"location": cell(0, 1)}]}), "agents[0].stops[0].location: "),
        (
            json!({"stops": [{"location": cell(0, 0), "dwellSteps": u32::MAX}]}),
            "dwell_steps is over the limit",
        ),
        (json!({"stops": vec![json!({"location": cell(0, 0)}); 1001]}), "1001 stops is over the limit"),
        (json!({"goal": {}}), "goal is missing"),
    ] {
        solve(&bay_with(fields), "").refuses(words);
    }
    for (closure, words) in [
        (json!({}), "closures[0].location: "),
        (json!({"location": cell(0, 0), "toward": cell(2, 0)}), "no lane joins (0, 0) and (2, 0)"),
        (json!({"location": cell(1, 0), "fromStep": 5, "untilStep": 4}), "4 is before from_step"),
        (json!({"location": cell(1, 0), "untilStep": u32::MAX}), "for good, leave until_step unset"),
    ] {
        let mut request = json!({"problem": bay()});
        request["problem"]["closures"] = json!([closure]);
        solve(&request, "").refuses(words);
    }
}

#[test]
fn commitments_that_collide_have_no_plan_but_can_be_ranked() {
    let mut request = bay_with(json!({"committed": [cell(1, 0), cell(2, 0)]}));
    request["problem"]["agents"][1]["committed"] = json!([cell(3, 0), cell(2, 0)]);
    let answer = solve(&request, "").json(1);
    assert_eq!(answer["status"], "SOLVE_STATUS_INFEASIBLE");
    assert!(
        answer["explanation"]
            .as_str()
            .unwrap()
            .ends_with(r#""east" and "west" are both at (2, 0) at step 2"#)
    );
    let ranked = Site::new().run_with_input("rank --request - --json", &request.to_string()).json(0);
    assert_eq!(ranked["conflicts"][0]["step"], 2);
}

#[test]
fn a_live_fleet_on_long_lanes_gets_the_same_plan_from_a_server_and_keeps_it_from_a_warm_start() {
    let (site, node) = (Site::new(), |id| json!({"node": id}));
    let lane = |step: u32| json!({"lane": {"from": "a", "to": "b", "step": step}});
    let robot = json!({"start": node("a"), "committed": [lane(1)], "stops": [{"location": node("b"), "dwellSteps": 1}], "goal": node("a")});
    let closure = json!({"location": node("b"), "toward": node("a")});
    site.write("site.csv", "from,to,length\na,b,3\nb,c,2\nc,a,2");
    site.write("request.json", json!({"problem": {"agents": [robot], "closures": [closure]}}).to_string());
    let line = "solve --map site.csv --step-length 1 --request request.json --json";
    let plan = site.run(line).json(0);
    assert_eq!(plan["sumOfCosts"], 3 + 1 + 2 + 2);
    site.write("plan.json", plan.to_string());
    let server = site.serve("");
    for flags in
        [format!("--server {}", server.url), format!("--server {} --warm-start plan.json", server.url)]
    {
        assert_eq!(site.run(&format!("{line} {flags}")).json(0)["paths"], plan["paths"]);
    }
}
