//! Finds the vertex nearest to a point: a k-d tree, laid out in one slice.
//!
//! The middle entry of a slice splits the others along the longer side of their rectangle.

use super::{Bounds, Point, VertexId};

type Entry = (Point, VertexId);

#[derive(Debug)]
pub struct Tree {
    entries: Vec<Entry>,
    bounds: Option<Bounds>,
}

struct Query<F> {
    point: Point,
    accepts: F,
    /// Only what is nearer than this is of interest.
    reach: f64,
    best: Option<VertexId>,
}

impl Tree {
    pub fn new(mut entries: Vec<Entry>) -> Self {
        let bounds = Bounds::around(entries.iter().map(|entry| entry.0));
        bounds.into_iter().for_each(|bounds| arrange(&mut entries, bounds));
        Self { entries, bounds }
    }

    pub fn bounds(&self) -> Option<Bounds> {
        self.bounds
    }

    /// The nearest accepted vertex that is nearer than `reach`, and its distance.
    pub fn nearest(
        &self,
        point: Point,
        reach: f64,
        accepts: impl Fn(VertexId) -> bool,
    ) -> Option<(VertexId, f64)> {
        let mut query = Query { point, accepts, reach, best: None };
        query.visit(&self.entries, self.bounds?);
        Some((query.best?, query.reach))
    }
}

impl<F: Fn(VertexId) -> bool> Query<F> {
    fn visit(&mut self, entries: &[Entry], bounds: Bounds) {
        if entries.is_empty() || bounds.distance(self.point) >= self.reach {
            return;
        }
        let middle = entries.len() / 2;
        let (split, vertex) = entries[middle];
        let distance = split.distance(self.point);
        if distance < self.reach && (self.accepts)(vertex) {
            (self.reach, self.best) = (distance, Some(vertex));
        }
        let [below, above] = halves(bounds, split);
        let mut sides = [(&entries[..middle], below), (&entries[middle + 1..], above)];
        if along(bounds, self.point) > along(bounds, split) {
            sides.reverse();
        }
        sides.into_iter().for_each(|(entries, bounds)| self.visit(entries, bounds));
    }
}

fn arrange(entries: &mut [Entry], bounds: Bounds) {
    if entries.len() > 1 {
        let order = |a: &Entry, b: &Entry| along(bounds, a.0).total_cmp(&along(bounds, b.0));
        let (before, split, after) = entries.select_nth_unstable_by(entries.len() / 2, order);
        let [below, above] = halves(bounds, split.0);
        arrange(before, below);
        arrange(after, above);
    }
}

fn is_wide(Bounds { low, high }: Bounds) -> bool {
    high.x - low.x >= high.y - low.y
}

fn along(bounds: Bounds, point: Point) -> f64 {
    if is_wide(bounds) { point.x } else { point.y }
}

fn halves(bounds: Bounds, split: Point) -> [Bounds; 2] {
    let cut = |corner| match is_wide(bounds) {
        true => Point { x: split.x, ..corner },
        false => Point { y: split.y, ..corner },
    };
    [Bounds { high: cut(bounds.high), ..bounds }, Bounds { low: cut(bounds.low), ..bounds }]
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn agrees_with_a_scan_and_looks_at_few() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (width, height) in [(100, 100), (5000, 0), (0, 0)] {
            let mut draw = |margin: i32| Point {
                x: rng.i32(-margin..=width + margin).into(),
                y: rng.i32(-margin..=height + margin).into(),
            };
            let entries: Vec<_> = (0..2000).map(|id| (draw(0), VertexId(id))).collect();
            let (tree, looks) = (Tree::new(entries.clone()), Cell::new(0));
            for point in (0..200).map(|turn| draw(turn % 2 * 1000)) {
                let even = entries.iter().step_by(2).map(|entry| entry.0.distance(point));
                let accepts = |vertex: VertexId| {
                    looks.set(looks.get() + 1);
                    vertex.0.is_multiple_of(2)
                };
                let (vertex, distance) = tree.nearest(point, f64::INFINITY, accepts).unwrap();
                assert_eq!(Some(distance), even.reduce(f64::min));
                assert_eq!(entries[vertex.index()].0.distance(point), distance);
            }
            assert!(looks.get() < 200 * 30, "{}", looks.get());
        }
    }
}
