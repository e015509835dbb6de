use std::sync::Arc;
use std::time::Duration;

use super::*;
use crate::model::{self, Agent, AgentId, Geometry, Node, Step, VertexId};

/// Robots that jump about at random among scattered nodes on two floors.
fn wanderers(rng: &mut fastrand::Rng, agents: usize, steps: usize) -> (Problem, Plan) {
    const NODES: u32 = 60;
    let place = |node| Point { x: f64::from(node) * 3.0 + rng.f64(), y: rng.f64() * 20.0 };
    let positions = (0..NODES).map(place).map(Some).collect();
    let floors = (0..NODES).map(|node| Some(if node % 7 == 0 { "up" } else { "down" }.into())).collect();
    let nodes = (0..NODES).map(|node| Node { id: node.to_string() }).collect();
    let map = Map::from_roadmap(nodes, &[]).with_geometry(Geometry::new(positions, floors));
    let mut path = |_| {
        let home = rng.u32(..NODES - 3);
        Vec::from_iter((0..rng.usize(1..=steps)).map(|_| VertexId(home + rng.u32(..4))))
    };
    let plan = Plan { paths: (0..agents).map(&mut path).collect() };
    let agent = |(id, path): (AgentId, &model::Path)| {
        let mut agent = Agent::new(id.0.to_string(), path[0], path[path.len() - 1]);
        agent.body.radius = if id.0 % 2 == 0 { 0.0 } else { 0.3 };
        agent
    };
    (Problem::new(Arc::new(map), plan.paths.entries().map(agent).collect()), plan)
}

/// Tries every pair in every step, at many points along both lines.
fn sampled(problem: &Problem, plan: &Plan) -> f64 {
    let geometry = problem.map.geometry();
    let samples = |agent: AgentId, step: u32| {
        let path = &plan.paths[agent];
        let ends = [step.saturating_sub(1), step].map(|at| model::position(path, Step(at)));
        let [from, to] = ends.map(|end| (geometry.position(end).unwrap(), geometry.floor(end)));
        match from.1 == to.1 {
            _ if problem.rules.leave_at_goal && step as usize >= path.len() => Vec::new(),
            true => (0..=100).map(|share| (from.0.toward(to.0, f64::from(share) / 100.0), to.1)).collect(),
            false => vec![from, to],
        }
    };
    let mut least = f64::INFINITY;
    for step in 0..=plan.makespan().0 {
        for a in plan.paths.ids().filter(|a| a.0 % 2 == 0) {
            for b in plan.paths.ids().filter(|&b| b != a) {
                let others = samples(b, step);
                for (here, floor) in samples(a, step) {
                    let beside = others.iter().filter(|other| other.1 == floor);
                    least = beside.map(|other| other.0.distance(here)).fold(least, f64::min);
                }
            }
        }
    }
    least
}

#[test]
fn the_closest_approach_is_that_of_a_scan() {
    let (mut rng, mut apart) = (fastrand::Rng::with_seed(1), 0);
    for case in 0..60 {
        let (mut problem, plan) = wanderers(&mut rng, 4, 5);
        problem.rules.leave_at_goal = case % 2 == 0;
        let (found, unseen) = approach::closest(&problem, &plan, Instant::now() + Duration::from_hours(1));
        let (found, expected) = (found.map_or(f64::INFINITY, |found| found.metres), sampled(&problem, &plan));
        assert!(
            unseen.is_none() && found <= expected + 1e-9 && expected <= found + 0.2,
            "{found} {expected}"
        );
        apart += usize::from(found > 0.5);
    }
    assert!((20..55).contains(&apart), "{apart}");
}

#[test]
fn with_no_time_the_warning_says_how_far_it_looked() {
    let (problem, mut plan) = wanderers(&mut fastrand::Rng::with_seed(2), 2, 1);
    plan.paths = vec![vec![VertexId(1); 1000], vec![VertexId(50); 1000]].into();
    let warning = of_plan(&problem, &plan, Instant::now()).unwrap();
    assert!(warning.contains("1 of the robots") && warning.contains("up to step 31,"), "{warning}");
}
