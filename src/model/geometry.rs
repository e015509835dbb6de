//! Where a map's vertices are: in metres, and on which floor.

use std::sync::{Arc, OnceLock};

use super::nearest::Tree;
use super::{Bounds, Point, VertexId};

/// Either list is by vertex, and may end early or be empty.
#[derive(Debug, Default)]
pub struct Geometry {
    positions: Vec<Option<Point>>,
    floors: Vec<Option<Arc<str>>>,
    /// Built when first wanted: most calls name no point.
    tree: OnceLock<Tree>,
}

impl Geometry {
    pub fn new(positions: Vec<Option<Point>>, floors: Vec<Option<Arc<str>>>) -> Self {
        Self { positions, floors, tree: OnceLock::new() }
    }

    pub fn position(&self, vertex: VertexId) -> Option<Point> {
        *self.positions.get(vertex.index())?
    }

    /// The site's own name for the floor: LIF's `mapId`, or Open-RMF's level.
    pub fn floor(&self, vertex: VertexId) -> Option<&str> {
        self.floors.get(vertex.index())?.as_deref()
    }

    /// `None` if no vertex has a position.
    pub fn bounds(&self) -> Option<Bounds> {
        self.tree().bounds()
    }

    /// The nearest accepted vertex that is nearer than `reach`, and its distance.
    pub fn nearest(
        &self,
        point: Point,
        reach: f64,
        accepts: impl Fn(VertexId) -> bool,
    ) -> Option<(VertexId, f64)> {
        self.tree().nearest(point, reach, accepts)
    }

    fn tree(&self) -> &Tree {
        let known = (0..).zip(&self.positions).filter_map(|(id, &point)| Some((point?, VertexId(id))));
        self.tree.get_or_init(|| Tree::new(known.collect()))
    }
}
