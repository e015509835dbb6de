//! Flags, variables and the TOML file; and what stops a server from starting.

use clearway::proto::ListCatalogueRequest;
use serde_json::json;

use crate::support::*;

#[test]
fn a_flag_beats_a_variable_which_beats_the_file() {
    let mut site = Site::new();
    let solve = "solve --map bay.map --scen bay.scen --config clearway.toml";
    site.write("clearway.toml", "selector = \"random\"\ntime_limit = \"1m\"\nworkers = 3\n");
    site.run(solve).says(0, "by random");
    site.set("CLEARWAY_SELECTOR", "cardinal");
    site.run(solve).says(0, "by cardinal");
    site.run(&format!("{solve} --selector lookahead-bound")).says(0, "by lookahead-bound");
}

#[test]
fn a_path_in_the_file_is_relative_to_the_file() {
    let mut site = Site::new();
    site.write("etc/clearway.toml", "maps = \"sites\"").write("etc/sites/annex.map", BAY_MAP);
    site.set("CLEARWAY_CONFIG", "etc/clearway.toml");
    let _server = site.serve("");
    site.logs(r#""id":"annex""#);
}

#[test]
fn a_bad_setting_is_named_with_its_file() {
    let site = Site::new();
    for (contents, words) in [
        ("wrokers = 2", "bad.toml: \"wrokers\" is not a setting"),
        ("workers = 0", "bad.toml: \"workers\": invalid value '0'"),
        ("workers = [2]", "bad.toml: \"workers\": expected a string or a number"),
        ("\nworkers 2", "line 2"),
        ("[map_settings.demo]\nworkers = 2", "\"workers\" is not a setting of a map; there are: step_length"),
        ("[map_settings.demo]\ntop_speed = 0", "\"demo\": \"top_speed\": give metres a second"),
        ("[map_settings.hall.lif]\ntop_speed = 1", "expected a table for each map"),
        ("[map_settings.hall]\ntop_speed = 1", "map_settings: no map has the id \"hall\""),
        ("selector = \"best\"", "no selector is named \"best\""),
    ] {
        site.write("bad.toml", contents).run(&format!("{SERVE} --config bad.toml")).refuses(words);
    }
}

#[test]
fn a_broken_file_stops_the_start() {
    let site = Site::new();
    site.write("maps/good.map", BAY_MAP).write("maps/torn.map", &BAY_MAP[..BAY_MAP.len() - 6]);
    site.run(&format!("{SERVE} --maps maps")).refuses("torn.map: line 5: the header gives 2 rows");
    site.run(&format!("{SERVE} --maps absent")).refuses("absent");
    site.write("rankers/torn.json", &RANKER[..RANKER.len() / 2]);
    site.run(&format!("{SERVE} --rankers rankers")).refuses("torn.json");
    site.write("taken/cardinal.json", RANKER)
        .run(&format!("{SERVE} --rankers taken"))
        .refuses("is a selector's");
}

#[test]
fn a_port_in_use_is_named() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let run = Site::new().run(&format!("serve --listen {address} --admin-listen 127.0.0.1:0"));
    run.refuses(&format!("cannot listen on {address}"));
}

/// On the bay, a robot follows another round a corner at once only if both are points.
fn corner_cost(site: &Site, map: serde_json::Value, flags: &str) -> u64 {
    let mut problem = map;
    problem["agents"] = json!([agent("a", cell(2, 0), cell(2, 1)), agent("b", cell(1, 0), cell(2, 0))]);
    site.write("corner.json", json!({"problem": problem}).to_string());
    site.run(&format!("solve --request corner.json --json {flags}")).json(0)["sumOfCosts"].as_u64().unwrap()
}

#[tokio::test]
async fn each_map_of_a_server_keeps_its_own_settings_through_a_reload() {
    let site = Site::new();
    site.write("maps/wide.map", BAY_MAP)
        .write("maps/small.v2.map", BAY_MAP)
        .write("maps/flagged.map", BAY_MAP);
    let own = "[map_settings.'small.v2']\nrobot_radius = 0\n[map_settings.flagged]\nrobot_radius = 0.4";
    site.write("clearway.toml", format!("maps = 'maps'\nrobot_radius = 0.4\nreload_interval = '5ms'\n{own}"));
    let server = site.serve("--config clearway.toml --map-setting flagged:robot-radius=0");
    let cost = |map| corner_cost(&site, map, &format!("--server {}", server.url));
    let costs = || ["wide", "small.v2", "flagged"].map(|id| cost(json!({"mapId": id})));
    assert_eq!(costs(), [3, 2, 2]);
    assert_eq!(cost(json!({"grid": {"rows": ["...", "@@."]}})), 3);

    site.replace("maps/small.v2.map", BAY_MAP.replace("@@.@@", "@@.@."));
    server.reloaded("map", "ok", 1).await;
    assert_eq!(costs(), [3, 2, 2]);
}

#[test]
fn the_radius_holds_in_process_on_a_file_and_on_a_requests_own_map() {
    let site = Site::new();
    let grid = || json!({"grid": {"rows": ["...", "@@."]}});
    assert_eq!(["", "--robot-radius 0.4"].map(|flags| corner_cost(&site, grid(), flags)), [2, 3]);
    assert_eq!(corner_cost(&site, json!({}), "--map bay.map --map-setting bay:robot_radius=0.4"), 3);
    assert!(
        site.run("inspect bay.map --map-setting bya:robot_radius=0.4")
            .err
            .contains("no map setting is for \"bay\"")
    );
}

#[tokio::test]
async fn a_keep_out_mask_among_the_maps_is_watched_and_unheeded_rules_are_logged() {
    let site = Site::new();
    let room = include_str!("../../../examples/layouts/room.yaml");
    site.write("etc/maps/room.yaml", room)
        .write("etc/maps/room.pgm", include_bytes!("../../../examples/layouts/room.pgm"));
    site.write("etc/maps/mask.yaml", room.replace("room.pgm", "mask.pgm"))
        .write("etc/maps/mask.pgm", "P2 1 1 255 255 ");
    site.write("etc/maps/tower.yaml", include_str!("../../data/maps/rmf-lift.yaml"));
    site.write("etc/clearway.toml", "maps = 'maps'\n[map_settings.room]\nkeep_out = 'maps/mask.yaml'");
    let server = site.serve("--config etc/clearway.toml --reload-interval 5ms");
    assert!(site.logs("unheeded rule").contains("a speed limit"));
    let listed = async || {
        let maps = server
            .client()
            .await
            .list_catalogue(ListCatalogueRequest::default())
            .await
            .unwrap()
            .into_inner()
            .maps;
        maps.into_iter().map(|map| format!("{} {}", map.id, map.vertices)).collect::<Vec<_>>()
    };
    assert_eq!(listed().await, ["room 19", "tower 6"]);
    site.replace("etc/maps/mask.pgm", format!("P2 12 1 255 {}", "0 ".repeat(12)));
    server.reloaded("map", "ok", 1).await;
    assert_eq!(listed().await, ["room 15", "tower 6"]);
}
