//! Whole shifts, on sites where a fleet jams easily.

use fastrand::Rng;

use std::ops::ControlFlow;

use super::*;
use crate::guidance::{FleetGuidance, Guidance, listed_moves};
use crate::model::{Body, Node};

/// Tasks between the `stations`, or between any places.
fn finishes(map: &Arc<Map>, robots: usize, body: &Body, stations: &[VertexId], lockstep: bool) {
    let (mut places, rng) = (Vec::from_iter(map.vertices()), &mut Rng::with_seed(robots as u64));
    rng.shuffle(&mut places);
    let agents =
        places.iter().take(robots).enumerate().map(|(id, &at)| Agent { body: body.clone(), ..robot(id, at) });
    let (problem, stations) = (
        Problem::new(Arc::clone(map), agents.collect()),
        if stations.is_empty() { &places } else { stations },
    );
    let tasks = (0..50).map(|id| task(id, &[(); 2].map(|()| stations[rng.usize(..stations.len())]), 1));
    let delay = if lockstep { 0.0 } else { 0.2 };
    let record = Simulation {
        delay,
        ..Simulation::new(&problem, lockstep, Options { seed: 1, ..Options::default() })
    }
    .run(tasks, |_| ControlFlow::Continue(()))
    .unwrap();
    assert_eq!((record.task_seconds.len(), record.undone), (50, Vec::new()), "{robots} robots, {body:?}");
}

#[test]
fn stations_in_dead_ends_are_queued_for() {
    let map = grid(&[
        "#.###.####.#",
        "#.###.####.#",
        "#.###.####.#",
        "............",
        "............",
        "............",
    ]);
    let stations = [1, 5, 10].map(|x| map.grid().unwrap().vertex(Cell { x, y: 0 }).unwrap());
    let turning = Body { radius: 0.4, turn_rate: 90.0, ..Body::default() };
    finishes(&map, 5, &turning, &stations, false);
    finishes(&map, 17, &Body::default(), &stations, false);
    finishes(&map, 17, &Body::default(), &stations, true);
}

#[test]
fn robots_pass_each_other_on_a_tree() {
    let map = grid(&[".#.#.#.#.", ".........", "#.#.#.#.#"]);
    finishes(&map, 4, &Body::default(), &[], false);
    finishes(&map, 4, &Body::default(), &[], true);
}

#[test]
fn robots_that_turn_back_out_of_a_long_dead_end_for_each_other() {
    let [wall, aisle] = ["#", "."].map(|cell| "...".to_owned() + &cell.repeat(40));
    let map = grid(&[&wall, &aisle, &wall]);
    let at = |x| map.grid().unwrap().vertex(Cell { x, y: 1 }).unwrap();
    for (turn_rate, robots) in [(30.0, 2), (30.0, 4), (90.0, 4)] {
        let body = Body { turn_rate, ..Body::default() };
        let facing_in =
            |id: u32| Agent { body: body.clone(), heading: Some(0.0), ..robot(id, at(42 - 4 * id)) };
        let problem = Problem::new(Arc::clone(&map), (0..robots).map(facing_in).collect());
        let tasks = (1..robots).map(|id| NewTask { robot: Some(id.to_string()), ..task(id, &[at(42)], 1) });
        let record = Simulation::new(&problem, false, Options { seed: 1, ..Options::default() })
            .run(tasks, |_| ControlFlow::Continue(()))
            .unwrap();
        assert_eq!(record.undone, [], "{robots} robots, {turn_rate} degrees a step");
    }
}

#[test]
fn idle_robots_move_on_round_a_one_way_loop() {
    let edges = Vec::from_iter((0..40).map(|from| (VertexId(from), VertexId((from + 1) % 40))));
    let map = Arc::new(Map::from_roadmap((0..40).map(|id| Node { id: id.to_string() }).collect(), &edges));
    finishes(&map, 6, &Body::default(), &[], false);
    finishes(&map, 18, &Body::default(), &[], false);
}

#[test]
fn a_long_queue_and_a_full_ring_move_as_one_with_next_to_no_search() {
    for vertices in [200, 100] {
        let edges =
            Vec::from_iter((0..vertices).map(|from| (VertexId(from), VertexId((from + 1) % vertices))));
        let nodes = (0..vertices).map(|id| Node { id: id.to_string() }).collect();
        let problem = Problem::new(
            Arc::new(Map::from_roadmap(nodes, &edges)),
            (0..100).map(|id| robot(id, VertexId(id))).collect(),
        );
        let own = |id: u32| NewTask {
            robot: Some(id.to_string()),
            ..task(id, &[VertexId((id + 90) % vertices)], 0)
        };
        let joining = problem.agents.iter().cloned().map(Command::Join);
        let mut commands = Vec::from_iter(joining.chain((0..100).map(own).map(Command::AddTask)));
        let settings = FleetSettings { most_work: Some(1), ..settings(true, 0) };
        let mut fleet = Fleet::new(problem, settings, Arc::new(Planner::new(0)));
        let mut step = || fleet.answer(Duration::ZERO, commands.drain(..), &budget()).unwrap();
        let waiting = Vec::from_iter((0..60).map(|_| step().census.waiting_robots));
        assert_eq!(waiting[20..], [0; 40]);
    }
}

#[test]
fn a_shift_repeats_exactly() {
    let map = grid(&["........", ".##..##.", "........", "........", ".##..##.", "........"]);
    let places = Vec::from_iter(map.vertices());
    let problem = Problem::new(Arc::clone(&map), (0..18).map(|id| robot(id, places[2 * id])).collect());
    let simulation = Simulation {
        delay: 0.2,
        most_frames: usize::MAX,
        ..Simulation::new(&problem, false, Options { seed: 1, ..Options::default() })
    };
    let run = || {
        simulation
            .run((0..40).map(|id| task(id, &[places[id], places[39 - id]], 1)), |_| ControlFlow::Continue(()))
            .unwrap()
            .paths()
    };
    assert!(run() == run());
}

#[test]
fn robots_take_a_longer_way_round_a_lane_that_guidance_makes_dear() {
    let map = grid(&[".......", ".#####.", "......."]);
    let at = |x, y| map.grid().unwrap().vertex(Cell { x, y }).unwrap();
    let costs = listed_moves(&map).map(|[_, to]| if to == at(3, 0) { 100 } else { 0 }).collect();
    let fleet = FleetGuidance::new(1, false, Default::default(), costs);
    let guidance = Arc::new(Guidance::new("", map.fingerprint(), vec![fleet]));
    let problem = Problem::new(Arc::clone(&map), vec![robot("a", at(0, 0))]);
    let passes_below = |guidance| {
        let solver = Options { guidance, ..Options::default() };
        let simulation = Simulation { most_frames: usize::MAX, ..Simulation::new(&problem, false, solver) };
        // So long a dwell keeps CBS from planning it.
        let record =
            simulation.run([task(0, &[at(6, 0)], 70)].into_iter(), |_| ControlFlow::Continue(())).unwrap();
        assert_eq!(record.task_seconds.len(), 1);
        record.paths().iter().flatten().copied().collect::<Vec<_>>().contains(&at(3, 2))
    };
    assert_eq!([None, Some(guidance)].map(passes_below), [false, true]);
}
