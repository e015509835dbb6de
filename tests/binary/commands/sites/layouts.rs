//! Sites in other formats than MovingAI's: the documented examples, locations, and a server's folder.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::*;

const ON_WAREHOUSE: &str = "--map examples/warehouse.lif.json --step-length 1";

/// With a copy of `examples/`.
fn examples() -> Site {
    let site = Site::new();
    for entry in
        ["examples", "examples/layouts"].iter().flat_map(|folder| Path::new(folder).read_dir().unwrap())
    {
        let path = entry.unwrap().path();
        if path.is_file() {
            site.write(path.to_str().unwrap(), std::fs::read(&path).unwrap());
        }
    }
    site
}

fn node(id: &str) -> Value {
    json!({"node": id})
}

fn point(x: f64, y: f64) -> Value {
    json!({"point": {"x": x, "y": y}})
}

fn lane(from: &str, to: &str, step: u32) -> Value {
    json!({"lane": {"from": from, "to": to, "step": step}})
}

fn request(agents: &[Value]) -> String {
    json!({"problem": {"agents": agents}}).to_string()
}

/// Each line after a command must be in its output, in that order. `...` stands for anything.
#[test]
fn the_pages_examples_print_what_it_shows() {
    let site = examples();
    let blocks = include_str!("../../../../docs/layouts.md").split("```console").skip(1);
    let examples: Vec<_> =
        blocks.flat_map(|block| block.split("```").next().unwrap().split("\n$ ").skip(1)).collect();
    assert!(examples.len() > 5);
    for example in examples {
        let (command, shown) = example.split_once('\n').unwrap();
        let output = command.strip_prefix("cat ").map(|file| site.read(file)).unwrap_or_else(|| {
            let run = site.run(command.strip_prefix("clearway ").unwrap());
            assert_eq!(run.code, 0, "{command}: {}", run.err);
            run.out
        });
        shown.lines().flat_map(|line| line.split("...")).fold(output.as_str(), |rest, words| {
            rest.split_once(words.trim()).unwrap_or_else(|| panic!("{command}: no {words:?} in {output}")).1
        });
    }
}

#[test]
fn a_fleet_is_planned_on_each_format_here_and_on_a_server() {
    let site = examples();
    let server = site.serve("");
    for (map, tasks, cost) in [
        ("warehouse.lif.json", "dock;rack-a\nb;charger;N5", 12 + 14),
        ("layouts/office.yaml", "lobby;desk\nb;upper:2;upper:2", 7),
        ("layouts/routes.geojson", "10;30\nb;30;10", 8 + 8),
        ("layouts/plant.xml", "P1;press\nb;press;P1", 5 + 4),
        ("layouts/room.yaml", "-0,75 3,75;1,75 3,75\nb;1,75 2,25;0,25 2,25", 5 + 3),
        ("layouts/bay.yaml", "0 0;4 0\nb;4 0;0 0", BAY_COST),
        ("layouts/loop.csv", "dock;rack\nb;rack;dock", 6 + 5),
    ] {
        site.write("tasks.csv", format!("robot;start;goal\na;{tasks}"));
        let problem = format!("--map examples/{map} --tasks tasks.csv --step-length 1");
        let [here, there] = [String::new(), format!("--server {}", server.url)].map(|target| {
            let plan =
                site.run(&format!("solve {problem} {target} --strategy optimal --json --positions")).json(0);
            site.write("plan.json", plan.to_string());
            site.run(&format!("validate {problem} {target} --plan plan.json")).says(0, "is valid");
            plan
        });
        assert_eq!((&here["sumOfCosts"], &here["paths"]), (&json!(cost), &there["paths"]), "{map}");
    }
}

#[test]
fn a_long_lane_is_answered_step_by_step_and_none_can_pass_on_it() {
    let site = examples();
    let down = request(&[agent("a", lane("N2", "N5", 2), node("N2"))]);
    let answer =
        site.run_with_input(&format!("solve {ON_WAREHOUSE} --request - --json --positions"), &down).json(0);
    assert_eq!(answer["paths"][0]["steps"], json!([lane("N5", "N2", 2), lane("N5", "N2", 3), node("N2")]));
    assert_eq!(answer["paths"][0]["positions"], json!([2.0, 1.0, 0.0].map(|y| json!({"x": 4.0, "y": y}))));

    let server = site.serve("");
    let head_on = request(&[agent("a", node("N2"), node("N5")), agent("b", node("N5"), node("N2"))]);
    for target in [String::new(), format!("--server {}", server.url)] {
        site.run_with_input(&format!("rank {ON_WAREHOUSE} --request - {target}"), &head_on)
            .says(0, r#"meet at step 2 of the lane from "N2" to "N5""#);
    }
}

#[test]
fn a_location_that_could_mean_two_places_or_none_is_refused() {
    let site = examples();
    for (map, start, words) in [
        (
            "office.yaml",
            node("charger"),
            r#""charger" names 2 nodes; give the id of one: "ground:3", "upper:2""#,
        ),
        ("office.yaml", point(2.0, 0.1), "(2 m, 0.1 m) may be on the floor"),
        ("loop.csv", point(0.0, 0.0), "is a point, but the map has no positions"),
        ("loop.csv", lane("dock", "aisle", 2), "which has steps 1 to 1"),
        ("loop.csv", lane("dock", "rack", 1), "no lane of several steps"),
    ] {
        let line = format!("solve --map examples/layouts/{map} --step-length 1 --request -");
        site.run_with_input(&line, &request(&[agent("a", start.clone(), start)])).refuses(words);
    }
}

#[test]
fn a_requests_own_positions_let_points_snap() {
    let nodes = json!([{"id": "a", "position": {}}, {"id": "b", "position": {"x": 5}}]);
    let roadmap = json!({"nodes": nodes, "edges": [{"from": "a", "to": "b"}]});
    let agents = [agent("r", point(2.4, 9.0), point(2.6, -9.0))];
    let request =
        json!({"problem": {"roadmap": roadmap, "agents": agents}, "options": {"includePositions": true}});
    let path =
        &Site::new().run_with_input("solve --request - --json", &request.to_string()).json(0)["paths"][0];
    assert_eq!((&path["steps"], &path["positions"][1]["x"]), (&json!([node("a"), node("b")]), &json!(5.0)));
}

#[test]
fn swapped_coordinates_are_named_as_such() {
    let site = examples();
    for (map, row, words) in [
        (
            "bay.map",
            "0 0,0 4",
            "line 2: agent \"a\": goal (0, 4) is off the map, which is 5 wide and 2 high; x and y",
        ),
        ("bay.map", "0 1,0 0", "start (0, 1) is on a wall; x and y look swapped"),
        ("examples/warehouse.lif.json", "0 0,4 10", "from (-2 m, 0 m) to (10 m, 4 m); x and y look swapped"),
        ("bay.map", "0 1,4 0", "start (0, 1) is on a wall\n"),
    ] {
        site.write("tasks.csv", format!("robot,start,goal\na,{row}"));
        site.run(&format!("solve --map {map} --tasks tasks.csv")).refuses(words);
    }
}

#[test]
fn a_schedule_does_not_replace_its_input() {
    let (site, bay) = (examples(), "examples/layouts/bay.yaml");
    site.run(&format!("solve --map {bay} --schedule ./{bay}")).refuses("would overwrite");
    site.run("solve --map bay.map").refuses("no agents of its own");
}

#[test]
fn evaluate_takes_a_layout() {
    let line = format!("evaluate {ON_WAREHOUSE} --tasks examples/tasks.csv --selectors cardinal");
    examples().run(&line).says(0, "warehouse.lif");
}

#[tokio::test]
async fn a_server_finds_maps_by_content_and_follows_a_ros_maps_image() {
    let site = examples();
    let maps = "examples/layouts";
    site.write("clearway.toml", format!("maps = '{maps}'\nstep_length = 1\nreload_interval = '5ms'"));
    for (name, copy) in
        [("tasks.csv", "tasks.csv"), ("roadmap.json", "request.json"), ("demo.map", "bay.bak")]
    {
        site.write(&format!("{maps}/{copy}"), site.read(&format!("examples/{name}")));
    }
    let server = site.serve("--config clearway.toml");
    let listed = async || {
        let list =
            server.client().await.list_catalogue(clearway::proto::ListCatalogueRequest::default()).await;
        let maps = list.unwrap().into_inner().maps.into_iter();
        maps.map(|map| format!("{} {}", map.id, map.vertices)).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(listed().await, "bay 6, depot.building 11, loop 11, office 12, plant 9, room 19, routes 17");

    let image = format!("{maps}/room.pgm");
    site.replace(&image, site.read(&image).replace("205", "254"));
    server.reloaded("map", "ok", 1).await;
    // A file that no longer looks like a map is a bad map, and the last good one stays.
    site.replace(&format!("{maps}/plant.xml"), "");
    server.reloaded("map", "failed", 1).await;
    assert_eq!(listed().await, "bay 6, depot.building 11, loop 11, office 12, plant 9, room 21, routes 17");
}

#[test]
fn doubtful_files_are_refused_or_warned_of_and_no_input_is_overwritten() {
    let site = examples();
    site.write("edges.csv", "from,to,is_one_way\na,b,yes")
        .run("inspect edges.csv")
        .refuses("one column, one_way");
    site.write("edges.csv", "from,to,length\na,b,1\nb,c,9").write("tasks.csv", "start,goal\na,c");
    assert!(site.run("solve --map edges.csv --tasks tasks.csv").err.contains("set --step-length"));
    site.write("nobody.json", r#"{"problem": {}}"#);
    let on_room = "solve --map examples/layouts/room.yaml --request nobody.json";
    for outputs in ["--schedule examples/layouts/room.pgm", "--schedule x.html --view ./x.html"] {
        site.run(&format!("{on_room} {outputs}")).refuses("would overwrite");
    }
}

#[test]
fn inspect_shows_a_sites_own_rules() {
    let site = examples();
    let plant = site.read("examples/layouts/plant.xml").replace("PARK_POSITION", "REPORT_POSITION");
    site.write("plant.xml", plant.replace(r#""false" type"#, r#""true" type"#))
        .run("inspect plant.xml")
        .says(0, "1 place where no robot may wait:\n  \"P4\"\n1 locked station:\n  \"press\"\n");
    let lif = include_str!("../../../data/two-floors.lif.json");
    site.write("lif.json", lif)
        .run("inspect lif.json")
        .says(0, "\"m.tug\": 1 move closed\n  no type: every move is open\n");
}
