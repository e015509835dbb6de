//! Files that change under a running server.

use clearway::proto::{SolveRequest, SolveResponse};
use serde_json::json;
use tonic::Code;

use crate::support::*;

async fn solve(server: &Server) -> Result<SolveResponse, Code> {
    let request: SolveRequest = message(json!({"problem": {"mapId": "bay", "agents": bay_agents()}}));
    server.solve(request).await
}

#[cfg(unix)]
#[tokio::test]
async fn a_config_maps_swap_is_seen_and_a_bad_map_leaves_the_last_good_one() {
    use std::os::unix::fs::symlink;
    let site = Site::new();
    let swap = |version: &str, map: &str| {
        site.write(&format!("maps/{version}/bay.map"), map);
        symlink(version, site.path("maps/..next")).unwrap();
        std::fs::rename(site.path("maps/..next"), site.path("maps/..data")).unwrap();
    };
    swap("..1", BAY_MAP);
    symlink("..data/bay.map", site.path("maps/bay.map")).unwrap();
    let server = site.serve("--maps maps --reload-interval 5ms");
    assert_eq!(solve(&server).await.unwrap().sum_of_costs, BAY_COST);

    swap("..2", &BAY_MAP.replace("@@.@@", "....."));
    server.reloaded("map", "ok", 1).await;
    assert_eq!(solve(&server).await.unwrap().sum_of_costs, 10);

    swap("..3", "type octile\nheight two");
    server.reloaded("map", "failed", 1).await;
    server.until(r#"clearway_bad_files{kind="map"} 1"#).await;
    assert_eq!(solve(&server).await.unwrap().sum_of_costs, 10);
    site.logs("bay.map: line 2");

    std::fs::remove_file(site.path("maps/bay.map")).unwrap();
    server.reloaded("map", "ok", 2).await;
    assert_eq!(solve(&server).await, Err(Code::NotFound));
}

#[tokio::test]
async fn a_ranker_goes_on_trial_and_is_promoted_with_no_restart() {
    let site = Site::new();
    site.write("maps/bay.map", BAY_MAP).write("rankers/.keep", "").write("clearway.toml", "");
    let server = site.serve("--maps maps --rankers rankers --config clearway.toml --reload-interval 5ms");
    let selector = async || solve(&server).await.unwrap().stats.unwrap().selector;

    // The experiment comes before its ranker, as it may where they are two ConfigMaps.
    let all = "[[experiments]]\nname = 'e'\narms = [{ name = 'a', selector = 'candidate', weight = 1 }]";
    site.replace("clearway.toml", all);
    server.reloaded("experiments", "failed", 1).await;
    assert!(selector().await.starts_with("general@"));
    site.replace("rankers/candidate.json", RANKER);
    server.reloaded("experiments", "ok", 1).await;
    assert!(selector().await.starts_with("candidate@"));

    site.replace("clearway.toml", "");
    server.reloaded("experiments", "ok", 2).await;
    assert!(selector().await.starts_with("general@"));
    site.replace("rankers/winner.json", RANKER);
    server.reloaded("ranker", "ok", 2).await;
    assert!(selector().await.starts_with("winner@"));
}

#[tokio::test]
async fn a_sheet_that_stops_in_the_middle_of_a_line_is_not_taken_for_a_map() {
    let site = Site::new();
    site.write("maps/lanes.csv", "from,to\na,b\nb,c1\n");
    let server = site.serve("--maps maps --reload-interval 5ms");
    site.replace("maps/lanes.csv", "from,to\na,b\nb,c");
    server.reloaded("map", "failed", 1).await;
    site.logs("as if it were cut off");
    site.replace("maps/lanes.csv", "from,to\na,b\nb,c2\n");
    server.reloaded("map", "ok", 1).await;
}
