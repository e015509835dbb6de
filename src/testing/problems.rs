//! Small crowded problems, each drawn from a seed.

use std::ops::RangeInclusive;
use std::sync::Arc;

use fastrand::Rng;

use super::{bodies, sites};
use crate::budget::Budget;
use crate::model::{
    Agent, AgentId, Cell, Closure, Grid, IdVec, Map, Node, Problem, Rules, Step, Stop, VertexId,
    commitment_violations,
};
use crate::search::{DistanceCache, Task, TaskBuilder};

/// A few agents on a few vertices: small enough for exhaustive search. Many have no plan.
pub fn tiny(seed: u64) -> Problem {
    let rng = &mut Rng::with_seed(seed);
    let map = if rng.bool() { grid(rng, 2..=4) } else { roadmap(rng, 4..=11) };
    let agents = rng.usize(2..=4);
    fleet(rng, map, agents)
}

/// Up to ten agents among corridors, rooms and open space, where symmetric conflicts are common.
pub fn crowded(seed: u64) -> Problem {
    let rng = &mut Rng::with_seed(seed);
    let map = if rng.u8(..4) > 0 { grid(rng, 5..=11) } else { roadmap(rng, 15..=80) };
    let agents = rng.usize(3..=10).min(map.vertices().count() / 4);
    fleet(rng, map, agents)
}

/// A tiny problem. For two seeds in three it is live: it has some of what `enliven` adds.
pub fn tiny_or_live(seed: u64) -> Problem {
    let mut problem = tiny(seed);
    if seed.is_multiple_of(3) {
        return problem;
    }
    enliven(&mut Rng::with_seed(!seed), &mut problem);
    // Stops multiply the states of an exhaustive search.
    problem.agents.iter_mut().skip(2).for_each(|agent| agent.stops.clear());
    problem
}

/// A crowded problem: plain for one seed in three, and else live.
pub fn crowded_or_live(seed: u64) -> Problem {
    let mut problem = crowded(seed);
    if !seed.is_multiple_of(3) {
        enliven(&mut Rng::with_seed(!seed), &mut problem);
    }
    problem
}

/// Up to three real robots on a site with rules of its own: small enough for exhaustive search. Most have a plan.
pub fn tiny_with_bodies(seed: u64) -> Problem {
    let rng = &mut Rng::with_seed(seed);
    let agents = rng.usize(2..=3);
    with_bodies(rng, 3..=4, 6..=13, agents)
}

/// Up to eight real robots on a larger site.
pub fn crowded_with_bodies(seed: u64) -> Problem {
    let rng = &mut Rng::with_seed(seed);
    let agents = rng.usize(3..=8);
    with_bodies(rng, 6..=10, 25..=70, agents)
}

/// On a grid with such a `side`, or a roadmap with so many `nodes`. Half are live.
fn with_bodies(
    rng: &mut Rng,
    side: RangeInclusive<u32>,
    nodes: RangeInclusive<u32>,
    agents: usize,
) -> Problem {
    let (is_live, is_sifted) = (rng.bool(), rng.u8(..12) > 0);
    loop {
        let map = if rng.bool() { grid(rng, side.clone()) } else { sites::roadmap(rng, nodes.clone()) };
        let map = if map.grid().is_some() && rng.u8(..4) == 0 { sites::scaled(rng, map) } else { map };
        let map = sites::restricted(rng, map);
        let mut problem = fleet(rng, map, if is_sifted { agents + 2 } else { agents });
        if is_live {
            enliven(rng, &mut problem);
        }
        bodies::embody(rng, &mut problem);
        if is_sifted {
            bodies::keep_those_that_fit(&mut problem, agents);
        }
        if problem.agents.len() >= 2 {
            return problem;
        }
    }
}

/// A tiny problem of any kind.
pub fn any_tiny(seed: u64) -> Problem {
    if seed >> 8 & 1 == 0 { tiny_or_live(seed) } else { tiny_with_bodies(seed) }
}

/// A crowded problem of any kind.
pub fn any_crowded(seed: u64) -> Problem {
    if seed >> 8 & 1 == 0 { crowded_or_live(seed) } else { crowded_with_bodies(seed) }
}

/// A warm start may lose a route that puts off a stop, or that leaves the map just before a body comes near.
pub fn keeps_every_warm_route(problem: &Problem) -> bool {
    let has_extent =
        problem.all_zones().next().is_some() || problem.agents.iter().any(|agent| agent.body.radius > 0.0);
    let times_stops = tasks(problem).is_some_and(|tasks| tasks.iter().any(|task| task.traits.times_stops));
    !(times_stops || (has_extent && problem.rules.leave_at_goal))
}

/// Adds some of: stops, idle and fixed agents, committed moves, closures, shared goals, and each rule.
pub fn enliven(rng: &mut Rng, problem: &mut Problem) {
    let [stops, idle, committed, fixed, closed] = [(); 5].map(|()| [0.0, 0.25, 0.5][rng.usize(..3)]);
    let [leave_at_goal, forbid_following, forbid_rings] = [(); 3].map(|()| rng.u8(..4) == 0);
    problem.rules = Rules { leave_at_goal, forbid_following, forbid_rings, reserve_committed: rng.bool() };
    let graph = problem.map.graph();
    let step = |rng: &mut Rng, at: VertexId| {
        *graph.successors(at).get(rng.usize(..=graph.successors(at).len())).unwrap_or(&at)
    };
    let known: Vec<_> = problem
        .agents
        .iter()
        .flat_map(|agent| agent.goal.iter().map(|goal| goal[0]).chain([agent.start]))
        .collect();
    let somewhere =
        |rng: &mut Rng| (0..rng.u8(..4)).fold(known[rng.usize(..known.len())], |at, _| step(rng, at));
    for agent in problem.agents.iter_mut() {
        while agent.stops.len() < 2 && rng.f64() < stops {
            agent.stops.push(Stop::new(somewhere(rng), Step(rng.u32(..3))));
        }
        while agent.committed.len() < 3 && rng.f64() < committed {
            agent.committed.push(step(rng, *agent.committed.last().unwrap_or(&agent.start)));
        }
        agent.goal = agent.goal.take().filter(|_| rng.f64() >= idle);
        agent.goal =
            agent.goal.take().map(|goal| if leave_at_goal && rng.bool() { known[0].into() } else { goal });
        if rng.f64() < fixed / 3.0 {
            agent.fixed = true;
            agent.stops.clear();
            agent.goal = agent.prefix().pop().filter(|_| rng.bool()).map(Into::into);
        }
        while rng.f64() < closed {
            let (vertex, first) = (somewhere(rng), Step(rng.u32(..6)));
            let toward = Some(step(rng, vertex)).filter(|&to| to != vertex && rng.bool());
            let last = if rng.u8(..4) == 0 { Step::MAX } else { first + rng.u32(..4) };
            problem.closures.push(Closure { vertex, toward, first, last });
        }
    }
}

/// `None` if commitments collide, or an agent could not do its task even alone.
pub fn tasks(problem: &Problem) -> Option<IdVec<AgentId, Task>> {
    let (cache, budget) = (DistanceCache::new(0), Budget::default());
    let mut builder = TaskBuilder::new(problem, &cache, &budget);
    commitment_violations(problem)
        .is_empty()
        .then(|| problem.agents.ids().map(|agent| builder.task(agent).unwrap().ok()).collect())?
}

/// Scattered walls, shelves or rooms. A margin of wall puts it across the borders of the 8 x 8 tiles.
pub fn grid(rng: &mut Rng, side: RangeInclusive<u32>) -> Map {
    let (width, height) = (rng.u32(side.clone()), rng.u32(side));
    let (style, across, down, clutter) = (rng.u8(..4), rng.u32(3..=6), rng.u32(2..=4), rng.f64() * 0.3);
    let mut is_wall = |x: u32, y: u32| match style {
        0 => !x.is_multiple_of(across) && !y.is_multiple_of(down) && x + 1 < width,
        1 => (x % 4 == 3 || y % 4 == 3) && rng.f64() < 0.6,
        _ => rng.f64() < clutter,
    };
    let free: Vec<_> =
        (0..width * height).map(|index| index == 0 || !is_wall(index % width, index / width)).collect();
    let (left, top) = (rng.u32(..8), rng.u32(..8));
    let is_free = |Cell { x, y }| x >= left && y >= top && free[((y - top) * width + x - left) as usize];
    Map::from_grid(Grid::new(left + width, top + height, is_free))
}

/// A cycle with spurs and chords, of whose edges none, some or most are one-way.
pub fn roadmap(rng: &mut Rng, size: RangeInclusive<u32>) -> Map {
    let size = rng.u32(size);
    let cycle = rng.u32(size.div_ceil(2)..=size);
    let one_way = [0.0, 0.3, 0.8][rng.usize(..3)];
    let mut edges = Vec::new();
    let mut link = |from, to, one_way: bool| {
        edges.push((VertexId(from), VertexId(to)));
        edges.extend((!one_way).then_some((VertexId(to), VertexId(from))));
    };
    (0..cycle).for_each(|from| link(from, (from + 1) % cycle, rng.f64() < one_way));
    (cycle..size).for_each(|to| link(if rng.bool() { to - 1 } else { rng.u32(..to) }, to, false));
    (0..rng.u32(..=size / 3)).for_each(|_| link(rng.u32(..size), rng.u32(..size), rng.f64() < one_way));
    Map::from_roadmap((0..size).map(|id| Node { id: format!("n{id}") }).collect(), &edges)
}

/// Agents among the vertices that a random one reaches, with distinct starts and distinct goals.
pub fn fleet(rng: &mut Rng, map: Map, agents: usize) -> Problem {
    let mut starts: Vec<_> = rng.choice(map.vertices().collect::<Vec<_>>()).into_iter().collect();
    let mut next = 0;
    while let Some(&vertex) = starts.get(next) {
        let fresh: Vec<_> = map.graph().successors(vertex).iter().filter(|to| !starts.contains(to)).collect();
        starts.extend(fresh);
        next += 1;
    }
    let mut goals = starts.clone();
    rng.shuffle(&mut starts);
    rng.shuffle(&mut goals);
    let tasks = starts.into_iter().zip(goals).take(agents).enumerate();
    Problem::new(
        Arc::new(map),
        tasks.map(|(id, (start, goal))| Agent::new(format!("r{id}"), start, goal)).collect(),
    )
}
