//! One thing goes wrong at a time.

use serde_json::json;

use super::agv::Agv;
use super::world::{World, ladder};
use crate::model::Point;

fn is_bound_for(world: &World, node: &str) -> bool {
    world.robots[0].ahead.back().is_some_and(|last| last["nodeId"] == node)
}

#[test]
fn a_failed_pick_ends_its_task_and_a_failed_drop_holds_the_robot_too() {
    let mut world = World::new(&["N1"], 0);
    world.robots[0].fails_actions = true;
    world.carry("empty", "rack-a", "dock-1");
    world.run_until(|world| world.state("empty") == "FAILED");
    assert_eq!(world.reason("empty"), "stops[0]: an action failed: no pallet");

    world.robots[0].fails_actions = false;
    world.carry("full", "rack-a", "dock-1");
    world.run_until(|world| world.robots[0].is_loaded);
    world.run_until(|world| is_bound_for(world, "P1"));
    world.robots[0].fails_actions = true;
    world.carry("next", "rack-b", "dock-1");
    world.run_until(|world| world.state("full") == "FAILED" && world.state("acme/0") == "HELD");
    assert!(world.reason("acme/0").contains("has a load, and no task"));

    world.robots[0].fails_actions = false;
    world.publish("clearway/task", &json!({"id": "rid", "to": "dock-2", "robot": "acme/0"}));
    world.run_until(|world| [world.state("rid"), world.state("next")] == ["DONE"; 2]);
}

#[test]
fn a_robot_that_is_moved_by_hand_is_driven_around_and_then_goes_on_with_its_load() {
    let mut world = World::new(&["N1", "S3"], 0);
    world
        .publish("clearway/task", &json!({"id": "own", "from": "rack-a", "to": "dock-1", "robot": "acme/0"}));
    world.run_until(|world| world.robots[0].node == "W");
    world.robots[0].drop_order();
    (world.robots[0].mode, world.robots[0].position) = ("MANUAL", [16.3, 3.0]);
    world.run_until(|world| world.state("own") == "BLOCKED");
    assert_eq!(world.reason("own"), "its robot is held: its operating mode is MANUAL");
    world.carry("other", "rack-c", "dock-3");
    world.run_until(|world| world.state("other") == "DONE");
    world.robots[0].mode = "AUTOMATIC";
    world.run_until(|world| world.state("own") == "DONE");
    assert_eq!(world.robots[0].performed.len(), 2);
}

#[test]
fn a_robot_that_is_pushed_against_another_is_held_and_the_rest_go_on() {
    let mut world = World::new(&["S0", "S5", "N3"], 0);
    world.run_until(|world| world.state("acme/1") == "WORKING");
    let mut pushed = world.robots[0].state();
    pushed["agvPosition"]["x"] = json!(20);
    world.robots[0].is_off = true;
    world.publish("uagv/v2/acme/0/state", &pushed);
    world.publish("clearway/task", &json!({"id": "job", "from": "rack-b", "to": "rack-a"}));
    world.run_until(|world| world.state("job") == "DONE");
    assert!(world.reason("acme/0").contains(r#"too near to "acme/1""#), "{}", world.reason("acme/0"));
}

#[test]
fn a_stop_is_sent_again_only_if_the_robot_is_known_not_to_have_begun_it() {
    for (has_rebooted, end) in [(false, "DONE"), (true, "FAILED")] {
        let mut world = World::new(&["N1"], 1);
        world.carry("job", "rack-a", "dock-1");
        world.run_until(|world| is_bound_for(world, "P4"));
        let state = world.robots[0].state();
        world.publish("uagv/v2/acme/0/state", &state);
        if has_rebooted {
            world.robots[0].reboot()
        } else {
            world.robots[0].drop_order()
        }
        world.run_until(|world| world.state("job") == end);
        assert_eq!(world.robots[0].performed.len(), if has_rebooted { 0 } else { 2 });
    }
}

#[test]
fn the_tasks_of_a_robot_that_rejects_its_orders_go_to_another() {
    let mut world = World::new(&["N2", "S5"], 0);
    world.robots[0].rejects_orders = true;
    world.carry("job", "rack-c", "dock-3");
    world.publish("clearway/task", &json!({"id": "own", "from": "N2", "to": "dock-1", "robot": "acme/0"}));
    world.run_until(|world| world.state("job") == "DONE" && world.state("own") == "FAILED");
    assert_eq!(world.reason("own"), "stops[0]: the robot rejects the order: orderError: no such action");
}

#[test]
fn an_offline_robot_keeps_its_place_through_a_restart_until_it_is_forgotten() {
    let mut world = World::new(&["S0", "P1"], 0);
    world.run_until(|world| world.state("acme/1") == "WORKING");
    let forget = |world: &mut World| world.publish("clearway/forget", &json!({"id": "acme/1"}));
    forget(&mut world);
    world.connect(1, false);
    world.run(1);
    world.restart();
    world.carry("job", "dock-1", "dock-2");
    world.run(100);
    assert_eq!((world.state("job"), world.reason("acme/1")), ("BLOCKED", "it is offline"));
    world.robots.pop();
    forget(&mut world);
    world.run_until(|world| world.state("job") == "DONE");
}

#[test]
fn no_robot_moves_while_another_may_soon_say_where_it_is() {
    let mut world = World::new(&["S0", "S1"], 0);
    world.robots[1].is_off = true;
    world.carry("job", "dock-1", "dock-2");
    world.run(60);
    assert_eq!(world.robots[0].node, "S0");
    world.robots[1].is_off = false;
    world.run_until(|world| world.state("job") == "DONE");
}

#[test]
fn a_task_is_cancelled_only_between_its_stops() {
    let mut world = World::new(&["N1"], 0);
    ["early", "late"].into_iter().for_each(|id| world.carry(id, "rack-a", "dock-1"));
    world.publish("clearway/cancel", &json!({"id": "early"}));
    world.run_until(|world| is_bound_for(world, "P4"));
    world.publish("clearway/cancel", &json!({"id": "late"}));
    world.run_until(|world| world.state("late") == "CANCELLED");
    world.run(100);
    assert_eq!(
        (world.state("early"), world.state("acme/0"), world.robots[0].performed.len()),
        ("CANCELLED", "HELD", 1)
    );
}

#[test]
fn bad_tasks_and_robots_are_told_why_and_the_rest_go_on() {
    let mut world = World::new(&["N1", "S5", "S2"], 0);
    (world.robots[1].position, world.robots[2].version) = ([50.0, 50.0], "1.1.0");
    world.robots[2].position = [60.0, 50.0];
    world.carry("good", "rack-a", "dock-1");
    for (task, words) in [
        (json!({"id": "a", "from": "nowhere"}), r#"stops[0].location "nowhere" is not a node"#),
        (json!({"id": "b", "form": "rack-a"}), "unknown field `form`"),
        (json!({"id": "c"}), "from 1 to"),
        (json!({"id": "good", "from": "rack-b"}), "has, or had, this id"),
        (json!([]), "invalid length"),
    ] {
        world.publish("clearway/task", &task);
        world.run(1);
        let id = task["id"].as_str().unwrap_or("");
        assert!(world.state(id) == "REFUSED" && world.reason(id).contains(words), "{}", world.statuses[id]);
    }
    world.run_until(|world| world.state("good") == "DONE");
    assert!(
        world.reason("acme/1").contains("on no lane") && world.reason("acme/2").contains("version \"1.1.0\"")
    );
}

#[test]
fn no_robot_moves_whose_size_or_position_is_not_known() {
    for (is_size_known, is_localised, mode, words) in [
        (false, true, "AUTOMATIC", "its size is not known"),
        (true, false, "AUTOMATIC", "not located"),
        (true, true, "STARTUP", "STARTUP"),
    ] {
        let mut setup = ladder(8, 0.4);
        setup.usual.is_size_known = is_size_known;
        let mut world = World::on(setup, &["B0"], 0);
        world.robots[0].is_localised = is_localised;
        world.robots[0].mode = mode;
        world.carry("job", "B1", "B2");
        world.run(100);
        assert!(
            world.robots[0].node == "B0" && world.reason("acme/0").contains(words),
            "{}",
            world.reason("acme/0")
        );
    }
}

#[test]
fn a_robot_that_reboots_between_nodes_keeps_its_lane_until_it_is_located() {
    let mut world = World::on(ladder(8, 0.4), &["B0", "A2"], 0);
    world.publish("clearway/task", &json!({"id": "first", "robot": "acme/0", "stops": [{"location": "B7"}]}));
    world.run_until(|world| world.robots[0].position == [3.0, 2.0]);
    world.robots[0].reboot();
    world.robots[0].is_localised = false;
    world
        .publish("clearway/task", &json!({"id": "second", "robot": "acme/1", "stops": [{"location": "B2"}]}));
    world.run(200);
    assert_eq!(world.state("second"), "BLOCKED");
    world.robots[0].is_localised = true;
    world.run_until(|world| [world.state("first"), world.state("second")] == ["DONE"; 2]);
}

#[test]
fn a_state_that_comes_late_or_was_queued_changes_nothing() {
    let mut world = World::on(ladder(8, 0.4), &["B0"], 0);
    let old = world.robots[0].state();
    world.carry("job", "B2", "B5");
    world.run_until(|world| world.robots[0].node == "B1");
    world.publish("uagv/v2/acme/0/state", &old);
    world.run_until(|world| world.robots[0].node == "B4");
    world.restart();
    world.publish("uagv/v2/acme/0/state", &old);
    world.loss = 1.0;
    world.run(8);
    world.publish("uagv/v2/acme/0/state", &old);
    world.loss = 0.0;
    world.run_until(|world| world.state("job") == "DONE");
}

#[test]
fn a_robot_whose_clock_goes_back_is_soon_believed_again() {
    let mut world = World::on(ladder(8, 0.4), &["B0"], 0);
    world.robots[0].states.set(1_000_000);
    world.carry("job", "B2", "B5");
    world.run_until(|world| world.robots[0].node == "B1");
    world.robots[0].states.set(0);
    world.run_until(|world| world.state("job") == "DONE");
}

#[test]
fn others_keep_clear_of_a_robot_beside_its_node_in_any_mode() {
    for mode in ["MANUAL", "AUTOMATIC"] {
        let mut world = World::on(ladder(8, 0.9), &["B0", "A4"], 0);
        world.run(40);
        world.push(1, Point { x: 0.0, y: 0.45 });
        world.robots[1].mode = mode;
        world.publish("clearway/task", &json!({"id": "job", "robot": "acme/0", "from": "B1", "to": "B7"}));
        world.run(400);
        assert_eq!(world.state("job"), if mode == "MANUAL" { "BLOCKED" } else { "DONE" });
    }
}

#[test]
fn a_task_fails_with_an_action_that_the_site_requires_on_its_way_or_at_its_stop() {
    for task in
        [json!({"id": "job", "from": "A2", "to": "A4"}), json!({"id": "job", "stops": [{"location": "A3"}]})]
    {
        let mut world = World::on(ladder(8, 0.4), &["A1"], 0);
        world.robots[0].jammed = "beep";
        world.publish("clearway/task", &task);
        world.run_until(|world| world.state("job") == "FAILED");
        assert_eq!(world.reason("job"), "an action that the site requires failed: no pallet");
    }
}

#[test]
fn cancelling_other_tasks_does_not_starve_a_far_one() {
    let mut world = World::on(ladder(10, 0.4), &["B0"], 0);
    world.carry("far", "A9", "A8");
    (0..3).for_each(|number| world.carry(&format!("near{number}"), "B0", "B1"));
    let served = (3..100).position(|number| {
        world.carry(&format!("near{number}"), "B0", "B1");
        world.carry(&format!("dropped{number}"), "B9", "B8");
        world.publish("clearway/cancel", &json!({"id": format!("dropped{number}")}));
        world.run_until(|world| world.state(&format!("near{}", number - 3)) == "DONE");
        world.state("far") == "DONE"
    });
    assert!(served.is_some());
}

#[test]
fn a_robot_that_picks_and_reboots_with_all_its_states_lost_is_not_sent_to_pick_again() {
    for start in ["B1", "B0"] {
        let mut world = World::on(ladder(8, 0.4), &[start], 0);
        world.run(12);
        world.carry("job", "B1", "B5");
        world.loss = 1.0;
        world.run_until(|world| world.orders[0].to_string().contains("pick"));
        world.loss = 0.0;
        let mut robot = Agv::new("2.0.0", "B1", [2.0, 2.0]);
        robot.is_loaded = true;
        robot.states.set(1000);
        world.robots[0] = robot;
        world.report(0);
        world.carry("next", "B2", "B5");
        world.run(200);
        assert!(
            world.reason("job").contains("check its load") && world.reason("acme/0").contains("has a load")
        );
    }
}

#[test]
fn old_states_do_not_bring_back_a_robot_that_is_offline() {
    let mut world = World::on(ladder(8, 0.4), &["B0"], 0);
    let old = [(); 8].map(|()| world.robots[0].state());
    world.carry("job", "B2", "B5");
    world.run_until(|world| world.state("job") == "DONE");
    world.connect(0, false);
    for state in old {
        world.publish("uagv/v2/acme/0/state", &state);
        world.run(30);
        assert_eq!(world.reason("acme/0"), "it is offline");
    }
}

#[test]
fn a_robot_that_sets_off_unseen_reboots_and_rejects_its_order_keeps_its_lane() {
    let mut world = World::on(ladder(8, 0.4), &["B0", "A1"], 0);
    world.run(12);
    world.loss = 1.0;
    world.publish("clearway/task", &json!({"id": "first", "robot": "acme/0", "stops": [{"location": "B7"}]}));
    world.run_until(|world| !world.orders[0].is_null());
    world.loss = 0.0;
    world.robots[0].position = [1.9, 2.0];
    world.robots[0].is_localised = false;
    world
        .publish("clearway/task", &json!({"id": "second", "robot": "acme/1", "stops": [{"location": "B1"}]}));
    world.run(200);
    assert_eq!(world.state("second"), "BLOCKED");
}
