//! Lanes of one floor that meet where they share no node. The planner does not keep robots apart there.
//!
//! Lanes are taken as straight. An R-tree for each floor finds the pairs whose bounding boxes overlap.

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

/// One for each pair of nodes that an edge joins, either way.
fn segments<'m>(map: &'m Map, roadmap: &Roadmap) -> Vec<Segment<'m>> {
    let geometry = map.geometry();
    let nodes = map.vertices().take(roadmap.nodes().len());
    let edges =
        nodes.flat_map(|from| map.graph().successors(from).iter().map(move |&to| roadmap.edge_of(from, to)));
    let mut edges: Vec<_> = edges.collect();
    let either_way = |&(from, to): &Ends| (from.min(to), from.max(to));
    edges.sort_by_key(either_way);
    edges.dedup_by_key(|ends| either_way(ends));
    let segment = |(from, to)| {
        let (points, floor) = ([geometry.position(from)?, geometry.position(to)?], geometry.floor(from));
        (floor == geometry.floor(to)).then_some(Segment { ends: (from, to), points, floor })
    };
    edges.into_iter().filter_map(segment).collect()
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
        let [a, b] = other.points.map(|point| self.offset(point));
        let [c, d] = self.points.map(|point| other.offset(point));
        let straddles = |one: f64, two: f64| one.min(two) < -TOUCH && one.max(two) > TOUCH;
        if straddles(a, b) && straddles(c, d) {
            return Some(self.points[0].toward(self.points[1], c / (c - d)));
        }
        self.runs_over(other).or_else(|| other.runs_over(self))
    }

    /// An end of `other` that is on this segment, and is not one of its own.
    fn runs_over(&self, other: &Self) -> Option<Point> {
        let is_on = |point: Point| {
            self.offset(point).abs() <= TOUCH
                && self.points.iter().all(|end| end.distance(point) <= self.length() + TOUCH)
        };
        let mut ends = [other.ends.0, other.ends.1].into_iter().zip(other.points);
        ends.find(|&(end, point)| end != self.ends.0 && end != self.ends.1 && is_on(point))
            .map(|(_, point)| point)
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
    fn a_large_lattice_is_searched_whole_and_only_its_diagonals_cross() {
        let rows = (0..10_000).filter(|id| id % 100 < 99).map(|id| (id, id + 1));
        let edges = rows.chain((0..9900).map(|id| (id, id + 100))).chain([(0, 101), (100, 1)]);
        let map = site((0..10_000).map(|id| (id % 100, id / 100)), edges);
        let Crossings { crossings, is_complete } = find(&map, map.roadmap().unwrap());
        assert!(is_complete && crossings.len() == 1 && crossings[0].point == Point { x: 0.5, y: 0.5 });
    }
}
