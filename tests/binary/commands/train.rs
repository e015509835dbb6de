//! `clearway train`, and the use of what it writes.

use std::process::Stdio;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{BAY_MAP, Site, agent, cell};

const SEARCH: &str = "--agents 20 --instances 6 --node-limit 30 --time-limit 1h";
const BRIEFLY: &str = "--agents 20 --instances 6 --node-limit 30 --time-limit 1h --test-instances 3";

fn ranker(site: &Site, name: &str) -> Value {
    serde_json::from_str(&site.read(name)).unwrap()
}

fn files_ending(site: &Site, end: &str) -> Vec<String> {
    let names =
        site.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.ends_with(end)).collect()
}

fn add_hall(site: &Site) {
    site.write("hall.map", format!("type octile\nheight 7\nwidth 7\nmap\n{}", ".......\n".repeat(7)));
}

#[test]
fn a_trained_ranker_is_written_described_and_used() {
    let site = Site::warehouse();
    site.run(&format!("train --map site.map --preset paper {BRIEFLY}")).says(0, "top-pick accuracy");
    site.run("inspect site.ranker.json").says(0, "site (20 agents)");
    let solve =
        "solve --map site.map --scen site.scen --agents 12 --preset paper --ranker site.ranker.json --json";
    let response = site.run(solve).json(0);
    assert_eq!(response["status"], "SOLVE_STATUS_OPTIMAL");
    assert!(response["stats"]["selector"].as_str().unwrap().starts_with("site"), "{response}");
    assert_eq!(files_ending(&site, ".dat"), [""; 0]);
}

#[test]
fn several_maps_give_a_general_ranker() {
    let site = Site::warehouse();
    add_hall(&site);
    site.run(&format!("train --map site.map --map hall.map {BRIEFLY}")).says(0, "any map");
    site.run("inspect general.ranker.json").says(0, "site (20 agents), hall (20 agents)");
}

#[test]
fn shards_fitted_apart_give_the_ranker_of_one_run() {
    let site = Site::warehouse();
    site.run(&format!("train --map site.map --preset paper {BRIEFLY} --nodes 40")).says(0, "Wrote");
    for shard in 1..=2 {
        let flags = format!("--preset paper {SEARCH} --jobs 1 --shard {shard}/2 --export {shard}.dat");
        site.run(&format!("train --map site.map {flags}")).says(0, "Fit to them");
    }
    site.run("train --data 2.dat 1.dat --nodes 40 --out apart.json").says(0, "on the paper's engine");
    let [whole, apart] = ["site.ranker.json", "apart.json"].map(|name| ranker(&site, name));
    for field in ["weights", "map_fingerprint", "engine"] {
        assert_eq!(whole[field], apart[field]);
    }
    assert_eq!((&apart["training"]["instances"], &apart["training"]["nodes"]), (&json!(6), &json!(40)));
}

#[test]
fn data_of_several_maps_is_fitted_with_a_kernel_and_tested_on_other_files() {
    let site = Site::warehouse();
    add_hall(&site);
    for (seed, file) in ["train.dat", "test.dat"].into_iter().enumerate() {
        let flags = format!("{SEARCH} --features appendix --follow history --seed {seed} --export {file}");
        site.run(&format!("train --map site.map hall.map {flags}")).says(0, "Wrote");
    }
    let fit = "train --data train.dat --test-data test.dat";
    let run = site.run(&format!("{fit} --features appendix,-delay --kernel quadratic"));
    for words in ["quadratic, over", "labelled by lookahead-product", "following history", "nodes  map"] {
        run.says(0, words);
    }
    let weights = ranker(&site, "general.ranker.json")["weights"].to_string();
    assert!(weights.contains('*') && !weights.contains("delay"), "{weights}");
    site.run("solve --map site.map --scen site.scen --agents 16 --ranker general.ranker.json")
        .says(0, "Optimal");
    site.run(&format!("{fit} --features step")).refuses("train.dat: the data lacks the feature \"step\"");
    site.run(&format!("{fit} --preset paper")).refuses("the data is from the default engine");
}

#[test]
fn a_killed_run_keeps_what_it_collected() {
    let site = Site::warehouse();
    let mut command = site.command("train --map site.map --agents 20 --node-limit 30 --instances 1000000");
    let mut process = command.stderr(Stdio::null()).spawn().unwrap();
    let has_data = |name: &String| site.read(name).contains("# instance: 9");
    while !files_ending(&site, ".dat").iter().any(has_data) {
        assert!(process.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(10));
    }
    process.kill().unwrap();
    process.wait().unwrap();
    site.run(&format!("train --data {}", files_ending(&site, ".dat")[0])).says(0, "Wrote site.ranker.json");
}

#[test]
fn scenarios_and_requests_are_traffic_to_train_on() {
    let site = Site::warehouse();
    let run = site.run(&format!("train --map site.map --scen site.scen {BRIEFLY}"));
    run.says(0, "site (20 agents)");
    assert!(run.err.contains("instances overlap"), "{}", run.err);

    let request = |turn: u32| {
        let cross = |n: u32| agent(&n.to_string(), cell(n % 5, n / 5), cell(4 - (n + turn) % 5, 4 - n / 5));
        json!({"problem": {"grid": {"rows": vec!["....."; 5]}, "agents": Vec::from_iter((0..12).map(cross))}})
    };
    site.write("monday.jsonl", Vec::from_iter((0..10).map(|turn| request(turn).to_string())).join("\n"));
    site.run("train --requests monday.jsonl --node-limit 30 --time-limit 1h").says(0, "monday (12 agents)");
    let how = &ranker(&site, "monday.ranker.json")["training"];
    assert_eq!((&how["instances"], &how["test_instances"]), (&json!(8), &json!(2)));
}

#[test]
fn robots_with_bodies_are_trained_on_and_evaluated() {
    let (site, body) = (Site::warehouse(), "--robot-radius 0.4 --turn-rate 90");
    let briefly = "--agents 14 --instances 3 --test-instances 1 --node-limit 15 --time-limit 1h";
    site.run(&format!("train --map site.map {briefly} {body}")).says(0, "top-pick accuracy");
    let bounds = |flags: &str| {
        let race = "--agents 3 --instances 2 --node-limit 15 --time-limit 1h --selectors site.ranker.json";
        site.run(&format!("evaluate --map site.map {race} {flags}")).says(0, "Wrote");
        let runs = site.read("evaluation/runs.csv");
        runs.lines().skip(1).map(|run| run.rsplit(',').next().unwrap().parse::<u32>().unwrap()).sum::<u32>()
    };
    for source in ["", "--scen site.scen"] {
        let points = bounds(source);
        assert!(bounds(&format!("{source} {body}")) > points, "turns take time");
        assert_eq!(bounds(&format!("{source} --weight 3")), 3 * points);
    }
}

#[test]
fn each_task_of_a_sheet_keeps_its_body() {
    let site = Site::new();
    add_hall(&site);
    let sheet = |radius| format!("start,goal,radius\n0 0,6 6,{radius}\n2 0,0 6,\n2 0,3 3,\n");
    site.write("tasks.csv", sheet("2.5"));
    site.run("train --map hall.map --tasks tasks.csv --agents 2")
        .refuses("have 1 tasks whose starts and goals");
    site.write("tasks.csv", sheet("1.5"));
    site.run("train --map hall.map --tasks tasks.csv --agents 3")
        .refuses("have 2 tasks whose starts and goals");
}

#[test]
fn requests_on_maps_of_one_shape_keep_their_own_positions() {
    let site = Site::new();
    // The robots drive along rows 0 and 1 toward each other. They can pass only where the rows are far apart.
    let request = |cell_size: f64| {
        let agents = [agent("a", cell(0, 0), cell(4, 0)), agent("b", cell(4, 1), cell(0, 1))];
        let grid = json!({"rows": vec!["....."; 3], "cellSize": cell_size});
        json!({"problem": {"grid": grid, "agents": agents, "body": {"radius": 0.6}}}).to_string()
    };
    site.write("log.jsonl", [2.0, 1.0].map(request).join("\n"));
    site.run("evaluate --requests log.jsonl --selectors cardinal --time-limit 1h").says(0, "Wrote");
    let runs = site.read("evaluation/runs.csv");
    let bounds = Vec::from_iter(runs.lines().skip(1).map(|run| run.rsplit(',').next().unwrap()));
    assert!(bounds[0] == "8" && bounds[1] != "8", "{runs}");
}

#[test]
fn a_run_on_a_budget_ends_with_a_race_and_advice() {
    let site = Site::warehouse();
    let flags = "--budget 10h --agents 14 --instances 20 --test-instances 0 --race-instances 4 --against random --trials 6 --robots 4";
    let run = site.run(&format!("train --map site.map {flags}"));
    for words in
        ["\n  random ", "\n  new ranker ", "\n  cardinal ", "Ranker: Do not deploy it yet: 4 instances"]
    {
        run.says(0, words);
    }
    run.says(0, "Guidance: none was written");
    run.says(0, "4 robots at their own pace: too few shifts");
    assert!(ranker(&site, "site.ranker.json")["tuning"]["probe_margin"].is_number());
    assert_eq!(files_ending(&site, ".guidance.json"), [""; 0]);

    site.run("train --map site.map --from site.ranker.json site.ranker.json --out mean.json")
        .says(0, "Wrote");
    assert_eq!(ranker(&site, "mean.json")["weights"], ranker(&site, "site.ranker.json")["weights"]);
    site.run("train --map bay.map --from site.ranker.json").refuses("for another map or engine");
}

#[test]
fn bad_input_is_refused_and_writes_nothing() {
    let site = Site::new();
    site.write("pair.map", "type octile\nheight 2\nwidth 2\nmap\n..\n..\n");
    site.write("wall.map", "type octile\nheight 1\nwidth 1\nmap\n@\n");
    for (flags, words) in [
        ("--map missing.map", "missing.map"),
        ("--map bay.map --agents 7", "7 agents do not fit"),
        ("--map bay.map --agents 4 --robot-radius 1", "4 agents do not fit"),
        ("--map bay.map --turn-rate -1", "turn_rate"),
        ("--data bay.map --turn-rate 90", "cannot be used with"),
        ("--map wall.map", "has 0 vertices"),
        ("--map bay.map pair.map --agents 2,3,4", "one for each map"),
        ("--map bay.map --agents 1", "--agents"),
        ("--map bay.map -c nan", "must be a number"),
        ("--map bay.map --time-limit 0s", "more than 0"),
        ("--map bay.map --out bay.map", "would overwrite"),
        ("--map bay.map --export ./bay.map", "would overwrite"),
        ("--map bay.map --export x --out x", "would overwrite"),
        ("--map bay.map --export x.dat --shard 0/2", "from 1 to N"),
        ("--map bay.map --shard 1/2", "--export"),
        ("--map bay.map --features stpe", "\"stpe\" is not"),
        ("--map bay.map --features all --kernel quadratic", "up to 24 features"),
        ("--map bay.map --follow nobody", "--follow: no selector"),
        ("--map bay.map --test-data lost.dat", "lost.dat"),
        ("--data bay.map", "bay.map: line 1: expected SVMrank's"),
        ("--data bay.map --map bay.map", "cannot be used with"),
        ("--map bay.map --parts guidance", "needs --budget"),
        ("--map bay.map pair.map --budget 1m --robots 2", "it is for one map"),
        ("--map bay.map --budget 1m --robots 2 --parts ranker", "--parts leaves it out"),
        ("--map bay.map --budget 1m --robots 7", "room was found for only 6"),
        ("--map bay.map --budget 1m --guidance nobody", "no guidance is named"),
        ("--map bay.map --budget 1m --out bay.guidance.json", "unless --parts is guidance"),
        ("--map bay.map --from bay.map", "not a ranker"),
        ("", "give --map"),
        ("--map bay.map --out .", "is a folder"),
        ("--map bay.map --out nowhere/bay.json", "nowhere"),
        ("--map pair.map --instances 1", "nothing to learn from"),
    ] {
        site.run(&format!("train {flags}")).refuses(words);
    }
    assert_eq!([".json", ".dat"].map(|end| files_ending(&site, end).len()), [0, 0]);
    assert_eq!(site.read("bay.map"), BAY_MAP);
}
