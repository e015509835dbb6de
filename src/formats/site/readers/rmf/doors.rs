//! Which lanes pass through a building's doors.

use rstar::primitives::Line;
use rstar::{RTree, RTreeObject};

use crate::model::Point;

/// A lane with more doors than this around it is taken to pass one, so that no file takes quadratic time.
const MOST_TRIED: usize = 64;

pub struct Doors(RTree<Line<[f64; 2]>>);

impl Doors {
    pub fn new(doors: Vec<[Point; 2]>) -> Self {
        Self(RTree::bulk_load(doors.into_iter().map(line).collect()))
    }

    pub fn cut(&self, lane: [Point; 2]) -> bool {
        let lane = line(lane);
        let mut around = self.0.locate_in_envelope_intersecting(lane.envelope()).enumerate();
        around.any(|(tried, door)| tried == MOST_TRIED || parts(door, &lane) && parts(&lane, door))
    }
}

fn line([from, to]: [Point; 2]) -> Line<[f64; 2]> {
    Line::new([from.x, from.y], [to.x, to.y])
}

/// Whether the ends of `other` are not both on one side of `line`.
fn parts(Line { from, to }: &Line<[f64; 2]>, other: &Line<[f64; 2]>) -> bool {
    let side = |[x, y]: [f64; 2]| (to[0] - from[0]) * (y - from[1]) - (to[1] - from[1]) * (x - from[0]);
    side(other.from) * side(other.to) <= 0.0
}
