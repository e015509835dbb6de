//! Whole shifts, with messages lost and restarts at random.

use super::world::World;

const STATIONS: [&str; 7] = ["dock-1", "dock-2", "dock-3", "rack-a", "rack-b", "rack-c", "rack-d"];

#[test]
fn each_task_is_done_exactly_once_whatever_is_lost_or_restarted() {
    let seeds = std::env::var("PROPTEST_CASES").map_or(4, |cases| cases.parse().unwrap());
    for seed in 0..seeds {
        let mut world = World::new(&["S0", "N1", "S4", "N6"], seed);
        if seed % 2 == 1 {
            world.plan_on_server();
        }
        world.loss = 0.2;
        world.robots[0].position[0] += 0.7;
        let (mut wanted, mut restarts) = (Vec::new(), 0);
        let tasks = Vec::from_iter(
            (0..12).map(|id| (id.to_string(), [(); 2].map(|()| world.rng.usize(..STATIONS.len())))),
        );
        tasks.iter().for_each(|(_, ends)| wanted.push(ends.map(|station| format!("P{}", station + 1))));
        for tick in 0.. {
            // Senders repeat themselves, since they cannot know what has arrived.
            if tick % 100 == 0 {
                tasks.iter().for_each(|(id, [from, to])| world.carry(id, STATIONS[*from], STATIONS[*to]));
            }
            match world.rng.usize(..100) {
                0 => (restarts, ()) = (restarts + 1, world.restart()),
                1 => world.break_planner(),
                _ => {}
            }
            world.tick();
            if restarts > 1 && tasks.iter().all(|(id, _)| world.state(id) == "DONE") {
                break;
            }
            assert!(tick < 10_000, "seed {seed}: {:#?}", world.statuses);
        }
        let loads = world.robots.iter().flat_map(|robot| robot.performed.chunks(2));
        let mut carried = Vec::from_iter(loads.map(|load| [load[0].1.clone(), load[1].1.clone()]));
        carried.sort();
        wanted.sort();
        assert_eq!(carried, wanted, "seed {seed}");
    }
}
