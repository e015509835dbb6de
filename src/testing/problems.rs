//! Small crowded problems, each drawn from a seed.

use std::ops::RangeInclusive;
use std::sync::Arc;

use fastrand::Rng;

use crate::model::{Agent, Cell, Grid, Map, Node, Problem, VertexId};

/// A few agents on a few vertices: small enough for exhaustive search. Many have no plan.
pub fn tiny(seed: u64) -> Problem {
    let rng = &mut Rng::with_seed(seed);
    let map = if rng.bool() { grid(rng, 2..=4) } else { roadmap(rng, 4..=11) };
    let agents = rng.usize(2..=4);
    fleet(rng, map, agents)
}

/// Up to ten agents among corridors, rooms and open floor, where symmetries abound.
pub fn crowded(seed: u64) -> Problem {
    let rng = &mut Rng::with_seed(seed);
    let map = if rng.u8(..4) > 0 { grid(rng, 5..=11) } else { roadmap(rng, 15..=80) };
    let agents = rng.usize(3..=10).min(map.vertices().count() / 4);
    fleet(rng, map, agents)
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

/// A ring with spurs and chords, of whose edges none, some or most are one-way.
pub fn roadmap(rng: &mut Rng, size: RangeInclusive<u32>) -> Map {
    let size = rng.u32(size);
    let ring = rng.u32(size.div_ceil(2)..=size);
    let one_way = [0.0, 0.3, 0.8][rng.usize(..3)];
    let mut edges = Vec::new();
    let mut link = |from, to, one_way: bool| {
        edges.push((VertexId(from), VertexId(to)));
        edges.extend((!one_way).then_some((VertexId(to), VertexId(from))));
    };
    (0..ring).for_each(|from| link(from, (from + 1) % ring, rng.f64() < one_way));
    (ring..size).for_each(|to| link(if rng.bool() { to - 1 } else { rng.u32(..to) }, to, false));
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
