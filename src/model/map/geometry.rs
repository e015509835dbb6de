//! Where a map's vertices are: in metres, and on which floor.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::patches::{PatchTree, Patches, members};
use super::point::{Bounds, Point};
use crate::model::ids::VertexId;

/// Either list is by vertex, and may end early or be empty.
#[derive(Debug, Default)]
pub struct Geometry {
    positions: Vec<Option<Point>>,
    floors: Vec<Option<Arc<str>>>,
    /// For each curved move, the corners of a line that follows the curve, without its ends.
    bends: HashMap<[VertexId; 2], Vec<Point>>,
    /// Its map knows which vertices lie together.
    pub(super) patches: Patches,
    /// Built when first wanted: most calls name no point.
    tree: OnceLock<PatchTree>,
}

impl Geometry {
    pub fn new(positions: Vec<Option<Point>>, floors: Vec<Option<Arc<str>>>) -> Self {
        Self { patches: Patches::of_nodes(positions.len()), positions, floors, ..Self::default() }
    }

    pub fn with_bends(self, bends: HashMap<[VertexId; 2], Vec<Point>>) -> Self {
        Self { bends, ..self }
    }

    /// Empty for a straight move.
    pub fn bends(&self, ends: [VertexId; 2]) -> &[Point] {
        self.bends.get(&ends).map_or(&[], Vec::as_slice)
    }

    pub fn position(&self, vertex: VertexId) -> Option<Point> {
        *self.positions.get(vertex.index())?
    }

    /// The site's own name for the floor: LIF's `mapId`, or Open-RMF's level.
    pub fn floor(&self, vertex: VertexId) -> Option<&str> {
        self.floors.get(vertex.index())?.as_deref()
    }

    pub fn has_floor(&self, name: &str) -> bool {
        self.floors.iter().flatten().any(|floor| **floor == *name)
    }

    /// `None` if no vertex has a position.
    pub fn bounds(&self) -> Option<Bounds> {
        let envelope = self.tree().root().envelope();
        let corners = [envelope.lower(), envelope.upper()].map(|[x, y]| Point { x, y });
        Bounds::around(corners.into_iter()).filter(|_| self.tree().size() > 0)
    }

    /// The nearest accepted vertex that is nearer than `reach`, and its distance.
    pub fn nearest(
        &self,
        point: Point,
        reach: f64,
        accepts: impl Fn(VertexId) -> bool,
    ) -> Option<(VertexId, f64)> {
        // The tree panics on a distance that is not a number.
        (point.x.is_finite() && point.y.is_finite()).then_some(())?;
        let (mut nearest, mut least) = (None, reach);
        for (leaf, square) in self.tree().nearest_neighbor_iter_with_distance_2([point.x, point.y]) {
            if square.sqrt() >= least {
                break;
            }
            for vertex in members(leaf) {
                let distance = self.position(vertex).map_or(f64::INFINITY, |at| at.distance(point));
                if distance < least && accepts(vertex) {
                    (nearest, least) = (Some(vertex), distance);
                }
            }
        }
        nearest.map(|vertex| (vertex, least))
    }

    fn tree(&self) -> &PatchTree {
        self.tree.get_or_init(|| self.patches.tree(|vertex| self.position(vertex)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_vertex_is_that_of_a_scan() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (width, height) in [(100, 100), (5000, 0), (0, 0)] {
            let mut draw = |margin: i32| Point {
                x: rng.i32(-margin..=width + margin).into(),
                y: rng.i32(-margin..=height + margin).into(),
            };
            let points: Vec<_> = (0..2000).map(|_| draw(0)).collect();
            let geometry = Geometry::new(points.iter().copied().map(Some).collect(), Vec::new());
            for point in (0..200).map(|turn| draw(turn % 2 * 1000)) {
                let even = points.iter().step_by(2).map(|even| even.distance(point));
                let found = geometry.nearest(point, f64::INFINITY, |vertex| vertex.0.is_multiple_of(2));
                assert_eq!(found.map(|(_, distance)| distance), even.reduce(f64::min));
            }
            for x in [f64::NAN, f64::INFINITY, f64::MAX] {
                assert_eq!(geometry.nearest(Point { x, y: x }, f64::INFINITY, |_| true), None);
            }
        }
    }
}
