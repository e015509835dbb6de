//! `clearway evaluate`, and the files that it writes.

use serde_json::json;

use crate::support::{BAY_COST, BAY_MAP, RANKER, Site, agent, bay, bay_agents, cell};

fn column(site: &Site, file: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_path(site.path(file)).unwrap();
    let index = reader.headers().unwrap().iter().position(|header| header == name).unwrap();
    reader.records().map(|record| record.unwrap()[index].to_owned()).collect()
}

#[test]
fn selectors_meet_the_same_instances_on_any_number_of_cores() {
    let site = Site::warehouse();
    site.write("mine.ranker.json", RANKER);
    let evaluate = "evaluate --map site.map --agents 16,8 --instances 4 --node-limit 300 --time-limit 1h \
                    --selectors cardinal,learned,mine.ranker.json";
    let run = site.run(evaluate);
    run.says(0, "site, 16 agents: 4 instances");
    run.says(0, "All together: 8 instances");
    assert_eq!(
        column(&site, "evaluation/summary.csv", "selector"),
        ["cardinal", "learned", "mine"].repeat(3)
    );
    assert_eq!(column(&site, "evaluation/summary.csv", "tree")[0], "1");
    assert!(column(&site, "evaluation/runs.csv", "used")[1].starts_with("demo@"));
    assert!(site.read("evaluation/success-by-agents.svg").contains("mine"));
    assert!(site.read("evaluation/success-by-time.svg").contains("time limit (s)"));

    site.run(&format!("{evaluate} --jobs 1 --out alone")).says(0, "in alone");
    for name in ["nodes", "lower_bound"] {
        let values = column(&site, "alone/runs.csv", name);
        assert_eq!((values.len(), &values), (24, &column(&site, "evaluation/runs.csv", name)));
    }
}

#[test]
fn scenarios_and_requests_are_instances_and_names_stay_text() {
    let site = Site::new();
    site.write("=a<b.map", BAY_MAP);
    site.run("evaluate --map =a<b.map --scen bay.scen --selectors history").says(0, "1 instance, 1 solved");
    assert_eq!(column(&site, "evaluation/runs.csv", "map"), ["'=a<b"]);
    assert!(site.read("evaluation/success-by-time.svg").contains("=a&lt;b"));

    let problems = [bay(), json!({"mapId": "bay", "agents": bay_agents()}), json!({"agents": bay_agents()})];
    site.write("log.jsonl", problems.map(|problem| json!({"problem": problem}).to_string()).join("\n\n"));
    site.run("evaluate --map bay.map --requests log.jsonl --selectors history")
        .says(0, "bay, 2 agents: 3 instances");
    assert_eq!(column(&site, "evaluation/runs.csv", "instance"), ["line 1", "line 3", "line 5"]);
    assert_eq!(column(&site, "evaluation/runs.csv", "lower_bound"), vec![BAY_COST.to_string(); 3]);
}

#[test]
fn bad_input_is_refused_and_writes_nothing() {
    let site = Site::new();
    let on_wall = json!({"problem": {"agents": [agent("a", cell(0, 1), cell(0, 0))]}});
    site.write("wall.jsonl", format!("{}\n{on_wall}", json!({"problem": bay()})));
    site.write("other.jsonl", json!({"problem": {"mapId": "hall"}}).to_string());
    site.write("torn.jsonl", "\n{\"problem\":").write("empty.jsonl", "\n");
    for (flags, words) in [
        ("", "give --map"),
        ("--map bay.map --selectors cardinal,histroy", "no selector is named \"histroy\""),
        ("--map bay.map --selectors lost.json", "lost.json: No such file"),
        ("--map bay.map --agents 2,7", "7 agents do not fit"),
        ("--map bay.map --scen bay.scen --agents 3", "the scenario has 2"),
        ("--map bay.map bay.map --scen bay.scen", "one --map"),
        ("--map bay.map --requests wall.jsonl", "wall.jsonl: line 2: problem.agents[0].start"),
        ("--map bay.map --requests other.jsonl", "line 1: problem.map_id: no map has the id \"hall\""),
        ("--requests torn.jsonl", "line 2: not valid JSON"),
        ("--requests empty.jsonl", "no requests"),
        ("--map bay.map --out bay.map", "cannot write"),
    ] {
        site.run(&format!("evaluate {flags}")).refuses(words);
    }
    assert!(!site.path("evaluation").exists());
}
