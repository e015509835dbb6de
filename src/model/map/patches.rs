//! R-trees whose leaves are patches: up to 64 vertices in a row of ids that lie together, as in a tile or a lane.
//!
//! A request of a few bytes can have millions of cells or places, and a leaf for each would take seconds.

use std::ops::Range;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::grid::Grid;
use super::point::Point;
use super::roadmap::Roadmap;
use crate::model::ids::VertexId;

const PATCH: u32 = 64;

pub type PatchLeaf = GeomWithData<Rectangle<[f64; 2]>, Range<u32>>;
pub type PatchTree = RTree<PatchLeaf>;

#[derive(Debug, Default)]
pub struct Patches {
    /// Each id below this is a patch by itself.
    nodes: u32,
    /// Each of these is cut into patches.
    rows: Vec<Range<u32>>,
}

impl Patches {
    pub fn of_nodes(count: usize) -> Self {
        Self { nodes: count as u32, rows: Vec::new() }
    }

    pub fn of_tiles(grid: &Grid) -> Self {
        Self { nodes: 0, rows: std::iter::once(0..64 * grid.tiles().len() as u32).collect() }
    }

    pub fn of_lanes(roadmap: &Roadmap) -> Self {
        let rows = roadmap.lanes.iter().map(|lane| lane.first.0..lane.first.0 + lane.steps - 1);
        Self { rows: rows.collect(), ..Self::of_nodes(roadmap.nodes().len()) }
    }

    /// A leaf is the rectangle around the `points` of its vertices.
    pub fn tree<P: IntoIterator<Item = Point>>(&self, points: impl Fn(VertexId) -> P) -> PatchTree {
        let cut = |row: &Range<u32>| {
            let end = row.end;
            row.clone().step_by(PATCH as usize).map(move |first| first..end.min(first + PATCH))
        };
        let patches = (0..self.nodes).map(|node| node..node + 1).chain(self.rows.iter().flat_map(cut));
        let leaf = |ids: Range<u32>| {
            Some(PatchLeaf::new(envelope(ids.clone().map(VertexId).flat_map(&points))?.into(), ids))
        };
        RTree::bulk_load(patches.filter_map(leaf).collect())
    }
}

pub fn members(leaf: &PatchLeaf) -> impl Iterator<Item = VertexId> + use<> {
    leaf.data.clone().map(VertexId)
}

/// The rectangle around some points, if there are any.
pub fn envelope(points: impl Iterator<Item = Point>) -> Option<AABB<[f64; 2]>> {
    let boxes = points.map(|Point { x, y }| [[x, y]; 2]);
    let [low, high] = boxes.reduce(|[low, high], [[x, y], _]| {
        [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
    })?;
    Some(AABB::from_corners(low, high))
}
