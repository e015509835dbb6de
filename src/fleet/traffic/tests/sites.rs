//! Draws sites on which fleets jam easily.

use fastrand::Rng;

use crate::model::{Cell, Edge, Grid, Map, Network, NetworkNode, Point, VertexId, Zone};

/// Each of these makes a site of about so many places.
type Draw = fn(&mut Rng, usize) -> Map;

pub const KINDS: [(&str, Draw); 7] = [
    ("loop", one_way_loop),
    ("merges", merges),
    ("comb", comb),
    ("halls", halls),
    ("lift", lift),
    ("tree", tree),
    ("clutter", clutter),
];

/// A roadmap whose lanes are cut into steps of a metre.
#[derive(Default)]
struct Drawing(Network);

impl Drawing {
    fn node(&mut self, x: f64, y: f64, floor: &str) -> VertexId {
        let (position, floor) = (Some(Point { x, y }), Some(floor.into()));
        let known = self.0.nodes.iter().position(|node| (node.position, &node.floor) == (position, &floor));
        VertexId(known.unwrap_or_else(|| {
            self.0.nodes.push(NetworkNode { id: self.0.nodes.len().to_string(), position, floor });
            self.0.nodes.len() - 1
        }) as u32)
    }

    fn lane(&mut self, corners: &[(f64, f64)], floor: &str, is_two_way: bool) {
        let nodes = Vec::from_iter(corners.iter().map(|&(x, y)| self.node(x, y, floor)));
        for &[from, to] in nodes.array_windows() {
            self.0.edges.push(Edge::new([from, to]));
            self.0.edges.extend(is_two_way.then(|| Edge::new([to, from])));
        }
    }

    fn into_map(self) -> Map {
        self.0.into_map(Some(1.0), 1 << 20).unwrap()
    }
}

/// A one-way loop that doubles back so sharply that its two lanes are less than a robot apart for some steps.
pub fn hairpin() -> Map {
    let mut drawing = Drawing::default();
    let corners = [(0.0, 3.0), (9.0, 3.0), (0.0, 0.0), (0.0, -4.0), (-4.0, -4.0), (-4.0, 0.0), (0.0, 3.0)];
    drawing.lane(&corners, "", false);
    drawing.into_map()
}

/// A one-way loop with a few sidings and dead ends.
fn one_way_loop(rng: &mut Rng, places: usize) -> Map {
    let (mut drawing, bays) = (Drawing::default(), places / 16 + 1);
    let length = 8.0 * bays as f64;
    for x in (0..bays).map(|bay| 8.0 * bay as f64) {
        drawing.lane(&[(x, 0.0), (x + 2.0, 0.0), (x + 6.0, 0.0), (x + 8.0, 0.0)], "", false);
        match rng.u8(..6) {
            0 => drawing.lane(&[(x + 2.0, 0.0), (x + 2.0, -2.0), (x + 6.0, -2.0), (x + 6.0, 0.0)], "", false),
            1 => drawing.lane(&[(x + 2.0, 0.0), (x + 2.0, -f64::from(rng.u8(2..6)))], "", true),
            _ => {}
        }
    }
    drawing.lane(&[(length, 0.0), (length, 4.0), (0.0, 4.0), (0.0, 0.0)], "", false);
    drawing.into_map()
}

/// A one-way loop with short cuts, which meet it at right angles or at sharp ones.
fn merges(rng: &mut Rng, places: usize) -> Map {
    let (mut drawing, bays) = (Drawing::default(), places / 28 + 2);
    let xs = Vec::from_iter((0..=bays).map(|bay| 10.0 * bay as f64));
    let (out, back) = (xs.iter().map(|&x| (x, 0.0)), xs.iter().rev().map(|&x| (x, 8.0)));
    drawing.lane(&Vec::from_iter(out.chain(back).chain([(0.0, 0.0)])), "", false);
    for &[x, next] in xs[1..].array_windows().step_by(2) {
        let mut ends = [(x, 8.0), (if rng.bool() { x } else { next }, 0.0)];
        rng.shuffle(&mut ends);
        drawing.lane(&ends, "", false);
    }
    drawing.into_map()
}

/// A gangway with dead ends on both sides.
fn comb(rng: &mut Rng, places: usize) -> Map {
    let (depth, lanes) = (rng.u32(2..=10), rng.u32(1..=3));
    let width = (places as u32 / (depth + lanes)).max(7);
    Map::from_grid(Grid::new(width, 2 * depth + lanes, |Cell { x, y }| {
        x % 2 == 0 || (depth..depth + lanes).contains(&y)
    }))
}

/// Two halls with one corridor between them.
fn halls(rng: &mut Rng, places: usize) -> Map {
    let (side, corridor) = ((places / 2).isqrt() as u32 + 2, rng.u32(1..=20));
    let door = rng.u32(..side);
    Map::from_grid(Grid::new(2 * side + corridor, side, |Cell { x, y }| {
        y == door || !(side..side + corridor).contains(&x)
    }))
}

/// Two floors of two-way lanes, and a lift for one robot at a time.
fn lift(rng: &mut Rng, places: usize) -> Map {
    let (mut drawing, side) = (Drawing::default(), (places / 6).isqrt() + 2);
    let door = 2.0 * rng.usize(..side) as f64;
    let cabins = ["L1", "L2"].map(|floor| {
        for line in (0..side).map(|line| 2.0 * line as f64) {
            let row = Vec::from_iter((0..side).map(|along| (2.0 * along as f64, line)));
            drawing.lane(&row, floor, true);
            drawing.lane(&Vec::from_iter(row.iter().map(|&(x, y)| (y, x))), floor, true);
        }
        drawing.lane(&[(0.0, door), (-3.0, door)], floor, true);
        drawing.node(-3.0, door, floor)
    });
    drawing.0.edges.extend([cabins, [cabins[1], cabins[0]]].map(Edge::new));
    drawing.0.restrictions.zones.push(Zone { id: "lift".into(), vertices: cabins.into(), edges: Vec::new() });
    drawing.into_map()
}

/// A maze with no loop in it.
fn tree(rng: &mut Rng, places: usize) -> Map {
    let side = (places / 2).isqrt() as u32 + 2;
    let goes_left =
        Vec::from_iter((0..side * side).map(|room| room < side || (room % side > 0 && rng.bool())));
    Map::from_grid(Grid::new(2 * side - 1, 2 * side - 1, |Cell { x, y }| {
        let goes_left = goes_left[(y.div_ceil(2) * side + x.div_ceil(2)) as usize];
        match (x % 2, y % 2) {
            (0, 0) => true,
            (1, 0) => goes_left,
            (0, 1) => !goes_left,
            _ => false,
        }
    }))
}

/// An open floor with a quarter of its cells blocked.
fn clutter(rng: &mut Rng, places: usize) -> Map {
    let side = (places * 4 / 3).isqrt() as u32 + 3;
    let is_free = Vec::from_iter((0..side * side).map(|_| rng.u8(..4) > 0));
    Map::from_grid(Grid::new(side, side, |Cell { x, y }| is_free[(y * side + x) as usize]))
}
