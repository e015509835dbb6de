//! Throws random events at a stream, on random sites with all kinds of robot.

use fastrand::Rng;

use super::model::Model;
use super::*;
use crate::model::{IdVec, commitment_violations};
use crate::testing::{check_seeds, problems};

/// Up to eight robots with no work, each where it may wait.
fn site(seed: u64) -> Option<Problem> {
    let mut problem = problems::any_crowded(seed);
    let no_waiting = &problem.map.restrictions().no_waiting;
    let agents = problem.agents.iter().filter(|agent| !no_waiting.contains(&agent.start)).take(8);
    let idle = |agent: &Agent| Agent {
        goal: None,
        stops: Vec::new(),
        committed: Vec::new(),
        fixed: false,
        ..agent.clone()
    };
    let agents: IdVec<_, _> = agents.map(idle).collect();
    (problem.agents, problem.closures, problem.closures_by_type) = (agents, Vec::new(), Default::default());
    Some(problem).filter(|problem| !problem.agents.is_empty() && commitment_violations(problem).is_empty())
}

fn throw_event(model: &mut Model, number: usize, rng: &mut Rng) {
    let map = Arc::clone(&model.site.map);
    let places = Vec::from_iter(map.vertices().filter(|at| !map.restrictions().no_waiting.contains(at)));
    let (place, someone) =
        (|rng: &mut Rng| places[rng.usize(..places.len())], rng.choice(model.robots.keys()).cloned());
    match (rng.u8(..24), someone) {
        (0..8, robot) => {
            let stops = Vec::from_iter((0..rng.usize(1..4)).map(|_| place(rng)));
            model.add(NewTask {
                robot: robot.filter(|_| rng.bool()),
                weight: rng.u32(..3),
                ..task(number, &stops, rng.u32(..3))
            });
        }
        (8, _) => model
            .commands
            .extend(rng.choice(model.open.keys()).cloned().map(|task| Command::CancelTask { task })),
        (9, _) => model.close(&Vec::from_iter((0..number % 3).map(|_| place(rng)))),
        // It stops where it is, and breaks down or is mended.
        (10, Some(id)) => {
            let robot = &model.robots[&id];
            let (start, heading) = (robot.path[robot.made], robot.headings[robot.made]);
            if places.contains(&start) {
                model.join(Agent {
                    start,
                    heading,
                    fixed: !robot.agent.fixed && rng.bool(),
                    ..robot.agent.clone()
                });
            }
        }
        (11, Some(id)) if model.robots.len() > 2 => {
            model.robots.remove(&id);
            model.commands.push(Command::Remove { robot: id });
        }
        _ => {}
    }
}

#[test]
fn no_event_makes_a_release_unsafe_or_a_task_falsely_done() {
    check_seeds(50, 0.8, |seed| {
        let rng = &mut Rng::with_seed(seed);
        let mut model = Model::new(&site(seed)?, rng.u8(..3) == 0, seed);
        let silent = rng.choice(model.robots.keys()).cloned().filter(|_| rng.u8(..4) == 0);
        for number in 0..60 {
            model
                .step(|id| rng.u8(..4) == 0 || (Some(id) == silent.as_deref() && (15..45).contains(&number)));
            throw_event(&mut model, number, rng);
        }
        model.told.iter().any(|&(_, state)| state == TaskState::Done).then_some(())
    });
}
