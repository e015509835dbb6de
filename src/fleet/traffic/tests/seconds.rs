//! Tests what follows from planning in seconds.

use super::floor::{TestFloor, moving};
use crate::model::Body;

const LINE: [&str; 1] = ["........................................"];

#[test]
fn a_robot_is_released_as_far_as_it_needs_to_keep_its_speed() {
    let least_ahead = |acceleration| {
        let mut floor = TestFloor::new(&LINE, None);
        floor.join("a", (0, 0), moving(2.0, acceleration), false);
        floor.task("far", None, &[(39, 0)], 0);
        let ahead = (0..30).map(|_| {
            floor.answer();
            let ahead = floor.ahead("a").len();
            floor.now += 0.5;
            floor.step("a");
            ahead
        });
        Vec::from_iter(ahead).split_off(10).into_iter().min().unwrap()
    };
    // At 2 m/s it brakes within 1 m or within 4 m, and drives another metre until the next answer.
    assert!((2..=5).contains(&least_ahead(2.0)), "{}", least_ahead(2.0));
    assert!((5..=9).contains(&least_ahead(0.5)), "{}", least_ahead(0.5));
}

#[test]
fn no_more_than_max_released_steps_are_ahead_even_in_a_long_dwell() {
    for body in [Body { turn_rate: 10.0, ..Body::default() }, moving(2.0, 0.5)] {
        let mut floor = TestFloor::new(&LINE, Some(2));
        floor.join("a", (5, 0), body, false);
        floor.task("there and back", None, &[(9, 0), (2, 0)], 20);
        for _ in 0..90 {
            floor.answer();
            assert!(floor.ahead("a").len() <= 2);
            floor.run(1);
        }
        assert_eq!(floor.done.len(), 1);
    }
}

#[test]
fn a_task_goes_to_the_robot_that_is_there_soonest_and_not_to_the_nearest() {
    let mut floor = TestFloor::new(&LINE, None);
    floor.join("slow", (14, 0), moving(0.2, 1.0), false);
    floor.join("fast", (35, 0), moving(2.0, 1.0), false);
    floor.task("job", None, &[(20, 0)], 0);
    floor.run(40);
    assert_eq!(floor.done["job"], "fast");
}

#[test]
fn a_task_is_expected_when_its_robot_gets_to_its_last_stop() {
    let mut floor = TestFloor::new(&LINE, None);
    floor.join("a", (0, 0), Body::default(), false);
    floor.task("job", None, &[(10, 0), (4, 0)], 5);
    floor.answer();
    let expected = floor.arrivals["job"].as_secs_f64();
    assert!((expected - 21.0).abs() <= 2.0, "{expected}");
}

#[test]
fn a_robot_says_whom_it_waits_for() {
    let mut floor = TestFloor::new(&LINE, None);
    floor.join("worker", (5, 0), Body::default(), false);
    floor.join("next", (0, 0), Body::default(), false);
    floor.task("long", Some("worker"), &[(5, 0), (30, 0)], 20);
    floor.task("after", Some("next"), &[(6, 0)], 0);
    floor.run(12);
    assert_eq!(floor.waits["next"].as_deref(), Some("worker"));
    floor.run(30);
    assert_eq!((&floor.waits["next"], floor.done.len()), (&None, 1));
}

#[test]
fn a_lane_that_robots_are_seen_to_crawl_along_is_given_up() {
    let mut floor = TestFloor::new(&["............", ".##########.", "............"], None);
    floor.join("a", (0, 0), moving(1.0, 0.0), false);
    (0..60).for_each(|id| floor.task(&id.to_string(), Some("a"), &[(11, 0), (0, 0)], 0));
    let (slow, other_way) = (Vec::from_iter((3..9).map(|x| floor.at((x, 0)))), floor.at((5, 2)));
    for second in 0..1500 {
        floor.answer();
        floor.now += 1.0;
        if second % 3 == 0 || floor.ahead("a").first().is_none_or(|next| !slow.contains(next)) {
            floor.step("a");
        }
    }
    let path = &floor.paths["a"].0;
    assert!(!path[..100].contains(&other_way) && path[path.len() - 40..].contains(&other_way));
}

#[test]
fn a_robot_may_join_where_another_was_about_to_be_sent() {
    // With a turn ahead, a robot is sent the waits of the turn before the move that follows them.
    for seconds in 0..7 {
        let mut floor = TestFloor::new(&["....", "###.", "###.", "....", ".#.#"], Some(2));
        floor.join("a", (0, 0), Body { turn_rate: 30.0, ..Body::default() }, false);
        floor.task("far", Some("a"), &[(0, 3)], 0);
        floor.run(seconds);
        floor.answer();
        let (path, _) = &floor.paths["a"];
        let next = [(3, 1), (3, 2), (3, 3), (2, 3)].into_iter().find(|&cell| !path.contains(&floor.at(cell)));
        floor.join("b", next.unwrap(), Body { turn_rate: 30.0, ..Body::default() }, false);
        floor.run(120);
        assert!(floor.done.contains_key("far"), "the newcomer joined after {seconds} s");
    }
}
