//! Flags, variables and the TOML file; and what stops a server from starting.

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
