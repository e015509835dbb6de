//! Trying selectors on live traffic: experiments, shadows and recordings.

use clearway::proto::{SolveRequest, SolveStats};
use serde_json::{Value, json};

use crate::support::*;

const SPLIT: &str = r#"
[[experiments]]
name = "new-ranker"
maps = ["bay"]
arms = [
  { name = "control", selector = "cardinal", weight = 50 },
  { name = "trial", selector = "candidate", weight = 50 },
]
"#;

fn on_bay(options: Value) -> SolveRequest {
    message(json!({"problem": {"mapId": "bay", "agents": bay_agents()}, "options": options}))
}

async fn stats(server: &Server, request: SolveRequest) -> SolveStats {
    server.client().await.solve(request).await.unwrap().into_inner().stats.unwrap()
}

#[tokio::test]
async fn a_key_picks_the_arm_which_the_answer_the_log_and_the_metrics_name() {
    let site = Site::new();
    site.write("maps/bay.map", BAY_MAP).write("rankers/candidate.json", RANKER).write("split.toml", SPLIT);
    let server = site.serve("--maps maps --rankers rankers --config split.toml");

    // The key's hash begins 0x9d, which is in the upper half.
    let trial = stats(&server, on_bay(json!({"experimentKey": "robot-7"}))).await;
    assert_eq!((&*trial.experiment, &*trial.experiment_arm), ("new-ranker", "trial"));
    let version = trial.selector.strip_prefix("candidate@").unwrap();
    let labels = format!(r#"selector="candidate",version="{version}",experiment="new-ranker",arm="trial""#);
    server
        .until(&format!(r#"clearway_calls_total{{method="Solve",map="bay",{labels},outcome="optimal"}} 1"#))
        .await;
    let line: Value = serde_json::from_str(&site.logs(r#""message":"call""#)).unwrap();
    assert_eq!((&line["arm"], &line["version"]), (&json!("trial"), &json!(version)));

    let mut trials = 0;
    for _ in 0..60 {
        trials += usize::from(stats(&server, on_bay(json!({}))).await.experiment_arm == "trial");
    }
    assert!((1..60).contains(&trials), "{trials}");
    for outside in [on_bay(json!({"selector": "history"})), message(json!({"problem": bay()}))] {
        assert_eq!(stats(&server, outside).await.experiment_arm, "");
    }
}

#[tokio::test]
async fn compare_reads_a_servers_metrics() {
    let site = Site::new();
    site.write("maps/bay.map", BAY_MAP).write("rankers/candidate.json", RANKER).write("split.toml", SPLIT);
    let server = site.serve("--maps maps --rankers rankers --config split.toml");
    let command = format!("compare http://{}/metrics", server.admin);
    site.run(&command).refuses("no experiment");
    for key in 0..8 {
        stats(&server, on_bay(json!({"experimentKey": key.to_string()}))).await;
    }
    let run = site.run(&command);
    for words in ["Experiment new-ranker: trial against control", "time to a proof, ms", "No winner yet"] {
        run.says(0, words);
    }
    assert!(run.err.contains("experiment_key"), "{}", run.err);
    site.run(&format!("compare http://{}/", server.admin)).refuses("404");
}

#[test]
fn compare_sums_the_pages_of_replicas_and_names_the_winner() {
    let site = Site::new();
    let page = include_str!("../../../../fuzz/inputs/metrics/experiment.txt");
    site.write("a.txt", page).write("b.txt", page);
    site.run("compare a.txt")
        .says(0, "No winner yet. The first to be settled is time to a proof, after about");
    let both = site.run_with_input("compare a.txt -", page);
    both.says(0, "The winner is candidate: time to a proof x0.80 [");
    site.run("compare a.txt b.txt --control candidate")
        .says(0, "The winner is candidate: time to a proof x0.80 [");
    site.run("compare a.txt a.txt").refuses("given twice");
    site.run("compare a.txt --control old").refuses("--control");
    site.run("compare https://127.0.0.1:1/metrics").refuses("only http://");
}

#[test]
fn an_experiment_on_what_is_not_there_stops_the_start() {
    let site = Site::new();
    site.write("maps/bay.map", BAY_MAP).write("split.toml", SPLIT);
    site.run(&format!("{SERVE} --config split.toml")).refuses("no map has the id \"bay\"");
    site.run(&format!("{SERVE} --maps maps --config split.toml"))
        .refuses("no selector is named \"candidate\"");
}

#[tokio::test]
async fn a_shadow_repeats_a_call_and_gives_way_to_the_next() {
    let site = Site::new();
    site.write("shadow.toml", "[[shadows]]\nname = 's'\nselector = 'random'\nshare = 1");
    let server = site.serve("--workers 1 --max-queued 0 --config shadow.toml");
    let real = stats(&server, message(json!({"problem": bay()}))).await;
    assert!(real.selector.starts_with("general@"));
    server.until(r#"clearway_shadow_time_ratio_count{shadow="s",map="inline"} 1"#).await;

    server.until(r#"clearway_busy_workers{pool="searches"} 0"#).await;
    let options = json!({"timeLimit": "2s", "strategy": "STRATEGY_OPTIMAL"});
    stats(&server, message(json!({"problem": crowd(), "options": options}))).await;
    stats(&server, message(json!({"problem": bay()}))).await;
    server.until(r#"clearway_shadow_runs_total{shadow="s",map="inline",result="interrupted"} 1"#).await;
}

#[tokio::test]
async fn recorded_requests_are_capped_and_can_be_evaluated_even_if_cut() {
    let site = Site::new();
    site.write("maps/bay.map", BAY_MAP);
    let server = site.serve("--maps maps --record kept --record-size 2100");
    for _ in 0..5 {
        stats(&server, on_bay(json!({"experimentKey": "a customer"}))).await;
    }
    server.until(r#"clearway_recorded_requests_total{result="written"} 3"#).await;
    server.until(r#"clearway_recorded_requests_total{result="dropped"} 2"#).await;
    let file = site.path("kept").read_dir().unwrap().next().unwrap().unwrap().path();
    let recording = std::fs::read_to_string(&file).unwrap();
    assert!(recording.len() <= 2100 && !recording.contains("customer"), "{recording}");

    std::fs::write(file, &recording[..recording.len() - 9]).unwrap();
    let run = site.run("evaluate --map bay.map --requests kept --selectors history");
    run.says(0, "2 instances");
    assert!(run.err.contains("half a request"), "{}", run.err);
}

#[test]
fn a_recording_of_version_1_opens_and_other_maps_are_left_out() {
    let site = Site::new();
    site.write("kept.jsonl", include_str!("../../../data/version-1.requests.jsonl"));
    site.run("evaluate --map bay.map --requests kept.jsonl --selectors history")
        .says(0, "bay, 2 agents: 2 instances");
    site.write("hall.map", BAY_MAP.replace('@', "."));
    site.run("evaluate --map hall.map --requests kept.jsonl")
        .refuses("left out 2 requests on a map of their own");
}

#[cfg(unix)]
#[tokio::test]
async fn recording_outlives_its_folder_and_a_limit_on_files_and_leaves_no_torn_one() {
    let site = Site::new();
    let mut limited = std::process::Command::new("sh");
    // In blocks of 512 bytes. The log is a file too.
    let line =
        format!("ulimit -f 8; exec {} {SERVE} --record kept --log off", env!("CARGO_BIN_EXE_clearway"));
    let server = site.launch(limited.args(["-c", &line]).current_dir(site.path("")));
    let call = async |problem| {
        let request = json!({"problem": problem, "options": {"timeLimit": "0.001s"}});
        server.client().await.solve(message::<SolveRequest>(request)).await.unwrap()
    };
    std::fs::remove_dir(site.path("kept")).unwrap();
    for problem in [crowd(), bay(), crowd(), bay()] {
        call(problem).await;
    }
    server.until(r#"clearway_recorded_requests_total{result="written"} 2"#).await;
    let files = site
        .path("kept")
        .read_dir()
        .unwrap()
        .map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap());
    assert_eq!(
        Vec::from_iter(files.map(|text| (text.lines().count(), text.ends_with("}\n")))),
        [(2, true); 2]
    );
}
