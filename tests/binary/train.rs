//! `clearway train`, and the use of what it writes.

use crate::support::{BAY_MAP, Site};

const BRIEFLY: &str = "--agents 20 --instances 6 --test-instances 3 --node-limit 30 --time-limit 1h";

fn warehouse() -> Site {
    let site = Site::new();
    site.write("site.map", include_str!("../../examples/demo.map"));
    site.write("site.scen", include_str!("../../examples/demo.scen"));
    site
}

#[test]
fn a_trained_ranker_is_written_described_and_used() {
    let site = warehouse();
    site.run(&format!("train --map site.map --preset paper {BRIEFLY}")).says(0, "top-pick accuracy");
    site.run("inspect site.ranker.json").says(0, "site (20 agents)");
    let solve = "solve --map site.map --scen site.scen --agents 24 --ranker site.ranker.json --json";
    let response = site.run(solve).json(0);
    assert_eq!(response["status"], "SOLVE_STATUS_OPTIMAL");
    assert!(response["stats"]["selector"].as_str().unwrap().starts_with("site"), "{response}");
}

#[test]
fn several_maps_give_a_general_ranker() {
    let site = warehouse();
    site.write("hall.map", format!("type octile\nheight 7\nwidth 7\nmap\n{}", ".......\n".repeat(7)));
    site.run(&format!("train --map site.map --map hall.map {BRIEFLY}")).says(0, "any map");
    site.run("inspect general.ranker.json").says(0, "site (20 agents), hall (20 agents)");
}

#[test]
fn bad_input_is_refused_and_writes_nothing() {
    let site = Site::new();
    site.write("pair.map", "type octile\nheight 2\nwidth 2\nmap\n..\n..\n");
    site.write("wall.map", "type octile\nheight 1\nwidth 1\nmap\n@\n");
    for (flags, words) in [
        ("--map missing.map", "missing.map"),
        ("--map bay.map --agents 7", "7 agents do not fit"),
        ("--map wall.map", "has 0 vertices"),
        ("--map bay.map --agents 2,3", "one for each map"),
        ("--map bay.map --agents 1", "--agents"),
        ("--map bay.map -c nan", "must be a number"),
        ("--map bay.map --time-limit 0s", "more than 0"),
        ("--map bay.map --out bay.map", "overwrite the map"),
        ("--map bay.map --out .", "is a folder"),
        ("--map bay.map --out nowhere/bay.json", "nowhere"),
        ("--map pair.map --instances 1", "nothing to learn from"),
    ] {
        site.run(&format!("train {flags}")).refuses(words);
    }
    let mut files = site.path("").read_dir().unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(files.find(|file| file.extension().is_some_and(|extension| extension == "json")), None);
    assert_eq!(std::fs::read_to_string(site.path("bay.map")).unwrap(), BAY_MAP);
}
