//! What a journal keeps.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::world::{World, hall, ladder};
use crate::control::journal::{Journal, parse};

/// From the middle of a shift: one task is done, and a robot with a load has yet to confirm its order to the drop.
static VERSION_1: LazyLock<String> =
    LazyLock::new(|| std::fs::read_to_string("tests/data/journal-1.jsonl").unwrap());

#[test]
fn version_1_opens_whole_and_its_shift_goes_on() {
    let mut world = World::new(&["P2"], 0);
    let stored = json!(parse(VERSION_1.as_bytes(), &world.setup.map).unwrap());
    let written: Value = serde_json::from_str(VERSION_1.lines().last().unwrap()).unwrap();
    assert_eq!(stored["tasks"], written["tasks"]);
    let mut robot = stored["robots"]["acme/0"].clone();
    robot.as_object_mut().unwrap().retain(|key, _| !["traces", "is_lost"].contains(&key.as_str()));
    robot["order"].as_object_mut().unwrap().remove("horizon_hash");
    assert_eq!(robot, written["robots"]["acme/0"]);

    std::fs::write(world.folder.path().join("journal"), &*VERSION_1).unwrap();
    world.robots[0].is_loaded = true;
    world.restart();
    world.run_until(|world| world.state("second") == "DONE");
    assert_eq!((world.state("first"), world.robots[0].performed.len()), ("DONE", 1));
}

#[test]
fn only_a_last_line_may_be_cut_off() {
    let map = hall(2.0).map;
    let read = |text: String| {
        parse(text.as_bytes(), &map).map(|stored| stored.tasks.len()).map_err(|it| it.to_string())
    };
    assert_eq!(read(format!("\u{FEFF}{}{{\"tasks\":{{\"x", VERSION_1.replace('\n', "\r\n\r\n"))), Ok(2));
    for (text, words) in [
        (VERSION_1.clone() + "{\"tasks\n{}\n", "line 3: not valid JSON"),
        (VERSION_1.replace("\"format_version\":1", "\"format_version\":3"), "format version 3"),
        (VERSION_1.replace("\"base\":[", "\"base\":[9999,"), "line 2: it is damaged"),
        ("id,from,to\n".into(), "not a journal"),
    ] {
        assert!(read(text).is_err_and(|fault| fault.contains(words)), "{words}");
    }
}

#[test]
fn version_2_opens_whole() {
    let text = std::fs::read_to_string("tests/data/journal-2.jsonl").unwrap();
    let stored = parse(text.as_bytes(), &hall(2.0).map).unwrap();
    assert_eq!(json!(stored), serde_json::from_str::<Value>(text.lines().last().unwrap()).unwrap());
    assert!(
        stored.robots.values().flatten().all(|robot| !robot.traces.is_empty()) && stored.tasks.len() == 2
    );
}

#[test]
fn two_processes_cannot_share_one_even_through_a_link() {
    let world = World::new(&[], 0);
    let [journal, link] = ["journal", "link"].map(|name| world.folder.path().join(name));
    std::os::unix::fs::symlink(&journal, &link).unwrap();
    for path in [journal, link] {
        assert!(
            Journal::open(&path, &world.setup.map).err().unwrap().to_string().contains("another process")
        );
    }
}

#[test]
fn a_pick_that_is_under_way_counts_after_an_edit_of_the_map() {
    let mut world = World::on(ladder(8, 0.4), &["B0"], 0);
    world.carry("job", "B2", "B7");
    world.run_until(|world| world.robots[0].ahead.back().is_some_and(|last| last["nodeId"] == "B2"));
    world.setup = ladder(9, 0.4);
    world.restart();
    world.run_until(|world| world.state("job") == "DONE");
    assert_eq!(world.robots[0].performed.len(), 2);
}

#[test]
fn a_robot_that_is_offline_stays_an_obstacle_after_an_edit_of_the_map() {
    let mut world = World::on(ladder(8, 0.4), &["B0", "B3"], 0);
    world.run_until(|world| world.state("acme/1") == "WORKING");
    world.connect(1, false);
    world.setup = ladder(9, 0.4);
    world.restart();
    world.carry("job", "B1", "B7");
    world.run_until(|world| world.state("job") == "DONE");
}

#[test]
fn no_robot_moves_while_version_1_cannot_place_one_on_an_edited_map() {
    let mut world = World::on(hall(1.0), &["P2", "S5"], 0);
    std::fs::write(world.folder.path().join("journal"), &*VERSION_1).unwrap();
    world.robots[0].is_off = true;
    world.restart();
    world.carry("job", "rack-d", "dock-3");
    world.run(400);
    assert!(world.robots[1].node == "S5" && world.reason("acme/0").contains("located or forgotten"));
    world.publish("clearway/forget", &json!({"id": "acme/0"}));
    world.run_until(|world| world.state("job") == "DONE");
}
