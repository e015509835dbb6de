//! Which robots come closer in a step than their radii allow.

use rstar::{AABB, RTree, RTreeObject};

use crate::model::{Action, AgentId, Map, Point, Problem, ROUNDING};

/// The tree panics where the area of a box overflows, so boxes end this many metres from the origin.
const FARTHEST: f64 = 1e12;

/// All that an agent may touch in a step.
#[derive(PartialEq)]
pub struct SweptArea {
    pub agent: AgentId,
    pub action: Action,
    radius: f64,
    bounds: AABB<[f64; 2]>,
}

impl RTreeObject for SweptArea {
    type Envelope = AABB<[f64; 2]>;

    fn envelope(&self) -> Self::Envelope {
        self.bounds
    }
}

pub struct SweptAreas<'p> {
    problem: &'p Problem,
    parked: RTree<SweptArea>,
}

impl<'p> SweptAreas<'p> {
    /// `None` if all robots are points.
    pub fn new(problem: &'p Problem) -> Option<Self> {
        let has_radii = problem.agents.iter().any(|agent| agent.body.radius > 0.0);
        has_radii.then(|| Self { problem, parked: RTree::new() })
    }

    pub fn park(&mut self, agent: AgentId, wait: Action) {
        if let Some(area) = self.area(agent, wait) {
            self.parked.insert(area);
        }
    }

    /// Gives `report` each pair that overlaps in a step, with the distance between their lines, while it says so.
    pub fn find_overlaps(
        &self,
        actions: &[(AgentId, Action)],
        mut report: impl FnMut([&SweptArea; 2], f64) -> bool,
    ) {
        let areas = actions.iter().filter_map(|&(agent, action)| self.area(agent, action));
        let moving = RTree::bulk_load(areas.collect());
        for own in &moving {
            let near =
                moving.locate_in_envelope_intersecting(own.bounds).filter(|near| near.agent < own.agent);
            for other in near.chain(self.parked.locate_in_envelope_intersecting(own.bounds)) {
                let Some(gap) = overlap(&self.problem.map, own, other) else { continue };
                if !report([own, other], gap) {
                    return;
                }
            }
        }
    }

    pub fn area(&self, agent: AgentId, action: Action) -> Option<SweptArea> {
        let radius = self.problem.agents[agent].body.radius;
        let boxes = self.problem.map.line([action.from, action.to]).map(|Point { x, y }| [[x, y]; 2]);
        let [low, high] = boxes.reduce(|[low, high], [[x, y], _]| {
            [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
        })?;
        let corner = |corner: [f64; 2], by: f64| corner.map(|at| (at + by).clamp(-FARTHEST, FARTHEST));
        let bounds = AABB::from_corners(corner(low, -radius), corner(high, radius));
        Some(SweptArea { agent, action, radius, bounds })
    }
}

/// The distance between the lines of two areas, if they overlap.
pub fn overlap(map: &Map, a: &SweptArea, b: &SweptArea) -> Option<f64> {
    let reach = a.radius + b.radius - ROUNDING;
    let [a, b] = [a, b].map(|area| [area.action.from, area.action.to]);
    let [a_floors, b_floors] = [a, b].map(|ends| ends.map(|end| map.geometry().floor(end)));
    if reach <= 0.0 || !a_floors.iter().any(|floor| b_floors.contains(floor)) {
        return None;
    }
    let segments = |ends| map.line(ends).zip(map.line(ends).skip(1)).map(<[Point; 2]>::from);
    let others = segments(b);
    let gaps = segments(a).flat_map(|own| others.clone().map(move |other| gap(own, other)));
    gaps.reduce(f64::min).filter(|&gap| gap < reach)
}

/// The least distance between two segments. Either may be a single point.
fn gap(a: [Point; 2], b: [Point; 2]) -> f64 {
    if straddles(a, b) && straddles(b, a) {
        return 0.0;
    }
    let squares = [(a[0], b), (a[1], b), (b[0], a), (b[1], a)].map(|(point, [from, to])| {
        let (dx, dy) = (to.x - from.x, to.y - from.y);
        let along = (point.x - from.x) * dx + (point.y - from.y) * dy;
        let foot = from.toward(to, if along > 0.0 { (along / (dx * dx + dy * dy)).min(1.0) } else { 0.0 });
        (point.x - foot.x).powi(2) + (point.y - foot.y).powi(2)
    });
    squares.into_iter().fold(f64::INFINITY, f64::min).sqrt()
}

/// Whether the ends lie on opposite sides of the line, by more than rounding.
fn straddles(ends: [Point; 2], [from, to]: [Point; 2]) -> bool {
    let (dx, dy) = (to.x - from.x, to.y - from.y);
    let [a, b] = ends.map(|end| dx * (end.y - from.y) - dy * (end.x - from.x));
    let margin = ROUNDING / 10.0 * (dx * dx + dy * dy).sqrt();
    a.min(b) < -margin && a.max(b) > margin
}
