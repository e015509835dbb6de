//! Lanes of one floor that meet where they share no node. Only a radius keeps robots apart there.
//!
//! A curved lane is many segments. An R-tree for each floor finds the pairs whose bounding boxes overlap.

use std::collections::BTreeMap;

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use crate::model::{Map, Point, Roadmap, VertexId};

/// In metres. A lane that passes this near to a node runs over it.
const TOUCH: f64 = 1e-3;

/// The search gives up at these, since the pairs can be quadratic in the number of lanes.
const MOST_COMPARISONS: usize = 20_000_000;
const MOST_CROSSINGS: usize = 100_000;

type Ends = (VertexId, VertexId);

pub struct Crossing {
    pub lanes: [Ends; 2],
    pub point: Point,
}

pub struct Crossings {
    pub crossings: Vec<Crossing>,
    pub is_complete: bool,
}

struct Segment<'m> {
    ends: Ends,
    points: [Point; 2],
    /// Whether each point is an end of the lane, rather than a bend.
    is_node: [bool; 2],
    floor: Option<&'m str>,
}

pub fn find(map: &Map, roadmap: &Roadmap) -> Crossings {
    let segments = segments(map, roadmap);
    let mut floors = BTreeMap::<_, Vec<_>>::new();
    for (index, segment) in segments.iter().enumerate() {
        floors.entry(segment.floor).or_default().push(GeomWithData::new(segment.bounding_box(), index));
    }
    let trees: Vec<_> = floors.into_values().map(RTree::bulk_load).collect();
    let overlaps = trees.iter().flat_map(|tree| tree.intersection_candidates_with_other_tree(tree));
    let mut pairs = overlaps.map(|(a, b)| (a.data, b.data)).filter(|(a, b)| a < b);
    let mut met = BTreeMap::new();
    for (a, b) in pairs.by_ref().take(MOST_COMPARISONS) {
        met.extend(segments[a].meets(&segments[b]).map(|point| ([a, b], point)));
        if met.len() == MOST_CROSSINGS {
            break;
        }
    }
    let crossing =
        |(pair, point): ([usize; 2], _)| Crossing { lanes: pair.map(|at| segments[at].ends), point };
    Crossings { is_complete: pairs.next().is_none(), crossings: met.into_iter().map(crossing).collect() }
}

/// Those of each pair of nodes that an edge joins, either way.
fn segments<'m>(map: &'m Map, roadmap: &Roadmap) -> Vec<Segment<'m>> {
    let geometry = map.geometry();
    let nodes = map.vertices().take(roadmap.nodes().len());
    let edges =
        nodes.flat_map(|from| map.graph().successors(from).iter().map(move |&to| roadmap.edge_of(from, to)));
    let mut edges: Vec<_> = edges.collect();
    let either_way = |&(from, to): &Ends| (from.min(to), from.max(to));
    edges.sort_by_key(either_way);
    edges.dedup_by_key(|ends| either_way(ends));
    let mut segments = Vec::new();
    for (from, to) in edges.into_iter().filter(|&(from, to)| geometry.floor(from) == geometry.floor(to)) {
        let line = line(map, roadmap, (from, to));
        segments.extend(line.windows(2).enumerate().map(|(index, piece)| Segment {
            ends: (from, to),
            points: [piece[0], piece[1]],
            is_node: [index == 0, index + 2 == line.len()],
            floor: geometry.floor(from),
        }));
    }
    segments
}

/// A lane's ends and bends. Empty if an end has no position.
fn line(map: &Map, roadmap: &Roadmap, (from, to): Ends) -> Vec<Point> {
    let Some(lane) = roadmap.lane(from, to) else { return map.line([from, to]).collect() };
    let bends = (0..lane.steps).flat_map(|step| map.geometry().bends([lane.at(step), lane.at(step + 1)]));
    let Some((start, end)) = map.position(from).zip(map.position(to)) else { return Vec::new() };
    [start].into_iter().chain(bends.copied()).chain([end]).collect()
}

impl Segment<'_> {
    fn length(&self) -> f64 {
        self.points[0].distance(self.points[1])
    }

    /// With a margin for what only touches it.
    fn bounding_box(&self) -> Rectangle<[f64; 2]> {
        let [a, b] = self.points;
        let low = [a.x.min(b.x) - TOUCH, a.y.min(b.y) - TOUCH];
        Rectangle::from_corners(low, [a.x.max(b.x) + TOUCH, a.y.max(b.y) + TOUCH])
    }

    fn meets(&self, other: &Self) -> Option<Point> {
        if self.ends == other.ends {
            return None;
        }
        let [a, b] = other.points.map(|point| self.offset(point));
        let [c, d] = self.points.map(|point| other.offset(point));
        let straddles = |one: f64, two: f64| one.min(two) < -TOUCH && one.max(two) > TOUCH;
        if straddles(a, b) && straddles(c, d) {
            return Some(self.points[0].toward(self.points[1], c / (c - d)));
        }
        self.runs_over(other).or_else(|| other.runs_over(self))
    }

    /// An end of `other` that is on this segment, and is not one of its own. Curves from one node run together
    /// at first, so their bends do not count.
    fn runs_over(&self, other: &Self) -> Option<Point> {
        let is_on = |point: Point| {
            self.offset(point).abs() <= TOUCH
                && self.points.iter().all(|end| end.distance(point) <= self.length() + TOUCH)
        };
        let is_shared = [other.ends.0, other.ends.1].map(|end| end == self.ends.0 || end == self.ends.1);
        let counts = |at: usize| if other.is_node[at] { !is_shared[at] } else { is_shared == [false; 2] };
        (0..2).filter(|&at| counts(at)).map(|at| other.points[at]).find(|&point| is_on(point))
    }

    /// How far `point` is to the left of the line.
    fn offset(&self, point: Point) -> f64 {
        let [from, to] = self.points;
        ((to.x - from.x) * (point.y - from.y) - (to.y - from.y) * (point.x - from.x))
            / self.length().max(TOUCH)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Edge, Network, NetworkNode};

    fn site(points: impl Iterator<Item = (u32, u32)>, edges: impl Iterator<Item = (u32, u32)>) -> Map {
        let node = |(id, (x, y)): (usize, (u32, u32))| NetworkNode {
            id: id.to_string(),
            position: Some(Point { x: x.into(), y: y.into() }),
            floor: None,
        };
        let edge = |(from, to)| Edge::new([from, to].map(VertexId));
        let (nodes, edges) = (points.enumerate().map(node).collect(), edges.map(edge).collect());
        Network { nodes, edges, ..Network::default() }.into_map(Some(7.0), usize::MAX).unwrap()
    }

    #[test]
    fn the_tree_misses_no_pair() {
        let mut rng = fastrand::Rng::with_seed(1);
        let points: Vec<_> = (0..200).map(|id| (id / 4 + rng.u32(..9), rng.u32(..12))).collect();
        let map = site(points.into_iter(), (0..190).map(|id| (id, id + rng.u32(1..10))));
        let all = segments(&map, map.roadmap().unwrap());
        let pairs =
            all.iter().enumerate().flat_map(|(at, a)| all[at + 1..].iter().filter_map(|b| a.meets(b)));
        let found = find(&map, map.roadmap().unwrap()).crossings;
        assert!(found.len() > 100 && found.iter().map(|crossing| crossing.point).eq(pairs));
    }

    #[test]
    fn a_curve_crosses_where_it_runs() {
        let point = |x: u8, y: u8| Point { x: x.into(), y: y.into() };
        let node = |(id, (x, y)): (usize, _)| NetworkNode {
            id: id.to_string(),
            position: Some(point(x, y)),
            floor: None,
        };
        for step_length in [None, Some(1.0)] {
            let nodes =
                [(0, 1), (8, 1), (2, 0), (2, 2), (4, 4), (4, 6)].into_iter().enumerate().map(node).collect();
            let mut edges = Vec::from([[0, 1], [2, 3], [4, 5]].map(|ends| Edge::new(ends.map(VertexId))));
            edges[0].bends = vec![point(0, 5), point(8, 5)];
            let map = Network { nodes, edges, ..Network::default() }.into_map(step_length, 99).unwrap();
            let found = find(&map, map.roadmap().unwrap()).crossings;
            assert!(found.len() == 1 && found[0].point.distance(point(4, 5)) < 0.01);
        }
    }

    #[test]
    fn a_large_lattice_is_searched_whole_and_only_its_diagonals_cross() {
        let rows = (0..10_000).filter(|id| id % 100 < 99).map(|id| (id, id + 1));
        let edges = rows.chain((0..9900).map(|id| (id, id + 100))).chain([(0, 101), (100, 1)]);
        let map = site((0..10_000).map(|id| (id % 100, id / 100)), edges);
        let Crossings { crossings, is_complete } = find(&map, map.roadmap().unwrap());
        assert!(is_complete && crossings.len() == 1 && crossings[0].point == Point { x: 0.5, y: 0.5 });
    }
}
