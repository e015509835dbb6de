//! Holds the binary to `tests/data/released.txt`. Each line there gives a subject, and the names that it keeps.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use serde_json::{Value, json};

use crate::support::*;

/// The first word of a subject. Each has a test here.
const KINDS: [&str; 8] = ["command", "metrics", "labels", "chart", "json", "csv", "map", "inline"];

/// The names of each subject of this kind, in the file's order.
fn released(kind: &str) -> BTreeMap<String, Vec<String>> {
    let mut subjects = BTreeMap::<_, Vec<_>>::new();
    let file = fs::read_to_string("tests/data/released.txt").unwrap();
    for line in file.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let (head, names) = line.split_once(": ").unwrap();
        let (first_word, subject) = head.split_once(' ').unwrap_or((head, ""));
        assert!(KINDS.contains(&first_word), "no test reads the line {line:?}");
        if first_word == kind {
            subjects.entry(subject.into()).or_default().extend(names.split(' ').map(String::from));
        }
    }
    assert!(!subjects.is_empty(), "no line begins with {kind}");
    subjects
}

/// Fails with every released name that `present` does not give for its subject.
#[track_caller]
fn assert_kept(kind: &str, present: impl Fn(&str) -> BTreeSet<String>) {
    let mut losses = Vec::new();
    for (subject, mut names) in released(kind) {
        let present = present(&subject);
        names.retain(|name| !present.contains(name));
        if !names.is_empty() {
            losses.push(format!("{kind} {subject} has lost {names:?}, and has {present:?}"));
        }
    }
    assert!(losses.is_empty(), "{}", losses.join("\n"));
}

fn site_with_maps() -> Site {
    let site = Site::new();
    for file in fs::read_dir("tests/data/maps").unwrap().map(Result::unwrap) {
        site.write(file.file_name().to_str().unwrap(), fs::read(file.path()).unwrap());
    }
    site
}

/// The path of every key, such as `stats.selector`. A list adds nothing to a path.
fn keys(value: &Value) -> BTreeSet<String> {
    let mut paths: BTreeSet<_> = value.as_array().into_iter().flatten().flat_map(keys).collect();
    for (key, inner) in value.as_object().into_iter().flatten() {
        paths.insert(key.clone());
        paths.extend(keys(inner).iter().map(|path| format!("{key}.{path}")));
    }
    paths
}

#[test]
fn commands_keep_their_flags_and_variables() {
    let site = Site::new();
    assert_kept("command", |command| {
        let help = site.run(&format!("{command} --help")).out;
        // A flag counts only where it is defined, since examples and other flags' help mention flags too.
        let definitions = help.lines().filter(|line| line.starts_with("  -") || line.starts_with("      --"));
        let mut names = BTreeSet::new();
        for line in definitions {
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                [short, long, ..] if short.ends_with(',') => {
                    names.extend([[short, long].concat(), long.into()])
                }
                ref words => names.extend([words[0].into()]),
            }
        }
        // Such as `[env: CLEARWAY_SEED=]` and `[alias: --tasks]`.
        let notes = help.split('[').filter_map(|rest| rest.split([']', '=']).next()?.split_once(':'));
        for (_, list) in notes.filter(|(note, _)| ["env", "alias", "aliases"].contains(note)) {
            names.extend(list.split(',').map(|name| name.trim().into()));
        }
        names
    });
}

#[tokio::test]
async fn metrics_keep_their_types_and_labels() {
    let site = Site::new();
    let experiment = "[[experiments]]\nname = 'e'\narms = [{name = 'a', weight = 1}]";
    site.write(
        "trials.toml",
        format!("[[shadows]]\nname = 's'\nselector = 'random'\nshare = 1\n{experiment}"),
    );
    let server = site.serve("--config trials.toml --record kept");
    site.run(&format!("solve --map bay.map --scen bay.scen --server {}", server.url)).says(0, "Optimal");
    let agents = [json!({"start": cell(0, 0)})];
    let opening = json!({
        "problem": {"grid": {"rows": BAY}, "agents": agents},
        "options": {"lockstep": true},
        "tasks": [{"id": "stay", "stops": [{"location": cell(0, 0)}]}],
    });
    let requests = [opening, json!({})].map(message::<clearway::proto::DriveRequest>);
    let mut answers = server.client().await.drive(tokio_stream::iter(requests)).await.unwrap().into_inner();
    while answers.message().await.unwrap().is_some() {}
    // A metric is on the page only once it has a sample, and these get theirs after the answer.
    for late in ["shadow_runs_total", "recorded_requests_total", "gap_ratio_count", "arm_task_seconds"] {
        server.until_any(|line| line.starts_with(&format!("clearway_{late}")), late).await;
    }

    let page = server.metrics();
    assert_kept("metrics", |wanted| {
        let types = page.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split_once(' '));
        types.filter(|&(_, found)| found == wanted).map(|(metric, _)| metric.into()).collect()
    });
    assert_kept("labels", |metric| {
        let series = page.lines().filter_map(|line| line.split_once('}')?.0.split_once('{'));
        let series = series.filter(|(name, _)| name.trim_end_matches("_count") == metric);
        let labels = series.flat_map(|(_, labels)| labels.split(','));
        labels.flat_map(|label| [label.split('=').next().unwrap().into(), label.replace('"', "")]).collect()
    });
}

#[test]
fn the_chart_keeps_its_values() {
    let schema = serde_json::from_str(include_str!("../../helm/values.schema.json")).unwrap();
    assert_kept("chart", |_| keys(&schema).iter().map(|path| path.replace("properties.", "")).collect());
}

#[test]
fn json_answers_keep_their_keys() {
    let site = Site::new();
    site.write("lanes.csv", "from,to,x1,y1,x2,y2\na,b,0,0,2,0\nb,c,2,0,2,1\nb,d,2,0,3,0\n");
    // The first pair's shortest paths meet within a lane, and the second's at a node.
    let swaps = [("a", "b"), ("b", "a"), ("c", "d"), ("d", "c")];
    let agents = swaps.map(|(start, goal)| agent(start, json!({"node": start}), json!({"node": goal})));
    site.write("solve.json", json!({"problem": {"agents": agents[..2]}}).to_string());
    site.write("lanes.json", json!({"problem": {"agents": agents}, "includePaths": true}).to_string());
    site.write("bay.json", json!({"problem": bay(), "includePaths": true}).to_string());
    let sharing = [0, 4].map(|x| agent(&x.to_string(), cell(x, 0), cell(2, 1)));
    site.write("shared.json", json!({"problem": {"grid": {"rows": BAY}, "agents": sharing}}).to_string());
    let stays = |id, x| json!({"agentId": id, "steps": [cell(x, 0)]});
    site.write("idle.json", json!({"paths": [stays("0", 0), stays("1", 4)]}).to_string());

    // Between them, the runs of a command give every kind of location, and an item in each list of messages.
    let (grid, lanes) = ("--map bay.map --scen bay.scen", "--map lanes.csv --step-length 1 --request");
    assert_kept("json", |command| {
        let runs = match command {
            "solve" => {
                vec![
                    (0, format!("{grid} --precedences")),
                    (0, format!("{lanes} solve.json --positions")),
                    (1, "--request shared.json".into()),
                ]
            }
            "rank" => vec![(0, "--request bay.json".into()), (0, format!("{lanes} lanes.json"))],
            "validate" => vec![(1, format!("{grid} --plan idle.json"))],
            _ => panic!("no run of {command} is given here"),
        };
        let answer =
            |(code, flags): &(i32, String)| site.run(&format!("{command} --json {flags}")).json(*code);
        keys(&runs.iter().map(answer).collect())
    });
}

/// Some readers count columns, so new ones go last.
#[test]
fn csv_files_keep_their_columns_in_order() {
    let site = Site::new();
    site.run("evaluate --map bay.map --scen bay.scen --agents 2 --selectors history --out .").says(0, "bay");
    for (file, columns) in released("csv") {
        let table = site.read(&file);
        let header: Vec<_> = table.lines().next().unwrap().split(',').take(columns.len()).collect();
        assert_eq!(header, columns, "{file}");
    }
}

#[test]
fn map_files_keep_their_fingerprints() {
    let site = site_with_maps();
    assert_kept("map", |arguments| {
        let run = site.run(&format!("inspect {arguments}"));
        run.says(0, "fingerprint");
        run.out.lines().filter_map(|line| Some(line.strip_prefix("  fingerprint")?.trim().into())).collect()
    });
}

/// Only a recording shows the fingerprint of a request's own map.
#[tokio::test]
async fn inline_maps_keep_their_fingerprints() {
    for (request, fingerprint) in released("inline") {
        let site = site_with_maps();
        let server = site.serve("--record kept");
        site.run(&format!("solve --request {request} --server {}", server.url)).says(0, "Optimal");
        server.until(r#"clearway_recorded_requests_total{result="written"} 1"#).await;
        let file = site.path("kept").read_dir().unwrap().next().unwrap().unwrap().path();
        let recording = fs::read_to_string(file).unwrap();
        let entry: Value = serde_json::from_str(recording.lines().last().unwrap()).unwrap();
        assert_eq!([entry["map_fingerprint"].as_str().unwrap()], fingerprint[..], "{request}");
    }
}
