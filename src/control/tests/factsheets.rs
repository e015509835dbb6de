//! What is taken from factsheets, what is learned, and what is told ahead of time.

use std::time::Duration;

use serde_json::{Value, json};

use super::world::{World, ladder};
use crate::model::{AgentId, Motion};

fn factsheet(limits: Value) -> Value {
    let physical = json!({"length": 0.8, "width": 0.6, "speedMax": 3, "accelerationMax": 1});
    json!({"physicalParameters": physical, "protocolLimits": limits})
}

#[test]
fn a_factsheet_gives_the_size_and_the_motion_that_the_settings_lack_and_outlasts_a_restart() {
    for (is_size_known, radius) in [(false, 0.5), (true, 0.4)] {
        let mut setup = ladder(8, 0.4);
        setup.usual.is_size_known = is_size_known;
        let mut world = World::on(setup, &["B0"], 0);
        world.run_until(|world| world.asked.iter().any(|kind| kind == "factsheetRequest"));
        world.publish("uagv/v2/acme/0/factsheet", &factsheet(json!({})));
        world.run(1);
        world.restart();
        world.carry("job", "B1", "B5");
        world.run_until(|world| world.state("job") == "DONE");
        let body = world.running.as_ref().unwrap().0.roster.fleet.state().body(AgentId(0));
        assert_eq!(
            (body.radius, body.motion),
            (radius, Some(Motion { max_speed: 3.0, acceleration: 1.0, turn_speed: 60.0 }))
        );
    }
}

#[test]
fn orders_have_a_horizon_and_keep_to_the_factsheets_limits() {
    let limits =
        json!({"maxArrayLens": {"order.nodes": 4, "state.nodeStates": 5}, "timing": {"minOrderInterval": 1}});
    for (limits, is_limited) in [(limits, true), (json!({}), false)] {
        let mut world = World::on(ladder(20, 0.4), &["B0"], 0);
        world.publish("uagv/v2/acme/0/factsheet", &factsheet(limits));
        world.carry("job", "B19", "B1");
        let (mut most_nodes, mut most_ahead, mut has_had_horizon, mut sent) = (0, 0, false, Vec::new());
        for tick in 0..1000 {
            let before = world.orders[0].clone();
            world.tick();
            let robot = &world.robots[0];
            sent.extend((world.orders[0] != before).then_some(tick));
            most_nodes = most_nodes.max(world.orders[0]["nodes"].as_array().map_or(0, Vec::len));
            most_ahead = most_ahead.max(robot.ahead.len() + robot.horizon.len());
            has_had_horizon |= !robot.horizon.is_empty();
        }
        // A tick is a quarter of a second.
        let is_paced = sent.array_windows().all(|[earlier, later]| later - earlier >= 4);
        assert_eq!([most_nodes <= 4, most_ahead <= 5, is_paced], [is_limited; 3]);
        assert!(
            world.state("job") == "DONE" && (has_had_horizon || is_limited) && world.robots[0].is_at_rest()
        );
    }
}

#[test]
fn the_open_tasks_get_the_time_that_their_actions_have_been_seen_to_take() {
    let mut world = World::on(ladder(8, 0.4), &["B0"], 0);
    world.carry("first", "B1", "B2");
    world.publish("clearway/task", &json!({"id": "later", "from": "B1", "to": "B2", "robot": "acme/9"}));
    world.run_until(|world| world.robots[0].node == "B1");
    world.robots[0].is_slow = true;
    world.run(80);
    world.robots[0].is_slow = false;
    world.run_until(|world| world.state("first") == "DONE");
    let later = world.running.as_ref().unwrap().0.roster.fleet.state().tasks.named("later").unwrap();
    let [pick, drop] = [0, 1].map(|stop| later.given.stops[stop].work_time);
    assert!((20..23).contains(&pick.as_secs()) && drop < Duration::from_secs(3), "{pick:?}, {drop:?}");
}

#[test]
fn statuses_say_when_a_task_will_arrive_and_whom_a_robot_waits_for() {
    for is_on_server in [false, true] {
        let mut world = World::on(ladder(8, 0.4), &["B0", "B5"], 0);
        if is_on_server {
            world.plan_on_server();
        }
        world.publish("clearway/task", &json!({"id": "slow", "from": "B5", "to": "B7", "robot": "acme/1"}));
        world.robots[1].is_slow = true;
        world.publish("clearway/task", &json!({"id": "next", "from": "B5", "to": "B1", "robot": "acme/0"}));
        world.run_until(|world| {
            world.statuses.get("slow").is_some_and(|status| status["arrival"].is_string())
        });
        world.run_until(|world| world.statuses["acme/0"]["waitingFor"] == "acme/1");
        world.robots[1].is_slow = false;
        world.run_until(|world| world.state("next") == "DONE");
        assert!(
            world.statuses["acme/0"]["waitingFor"].is_null() && world.statuses["next"]["arrival"].is_null()
        );
    }
}
