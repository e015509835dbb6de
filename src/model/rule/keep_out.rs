//! Everywhere that a robot may be when no plan says so, and what other robots must therefore stay out of.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::model::{Action, Closure, Map, Point, Problem, ROUNDING, Step, VertexId, Zone};

/// The metres that two robots with no size keep between them if one is off the lanes.
const CLEARANCE_OF_POINTS: f64 = 0.5;

/// A line in metres that a robot may be on. A robot that stands is on a line of length 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    /// Two or more.
    pub points: Vec<Point>,
    /// `None` if the robot may be on any floor.
    pub floor: Option<String>,
}

impl Trace {
    /// The line of a move or a wait, once for each floor that it touches. A map with no positions has none.
    pub fn of_action(map: &Map, Action { from, to }: Action) -> impl Iterator<Item = Self> {
        let points = Vec::from_iter(map.line([from, to]));
        let floors = BTreeSet::from([from, to].map(|end| map.geometry().floor(end)));
        let traces = floors
            .into_iter()
            .map(move |floor| Self { points: points.clone(), floor: floor.map(String::from) });
        traces.filter(|trace| !trace.points.is_empty())
    }

    /// The metres to another line, which are infinite if that is on another floor.
    pub fn gap(&self, other: &Self) -> f64 {
        let is_apart = self.floor.is_some() && other.floor.is_some() && self.floor != other.floor;
        if is_apart { f64::INFINITY } else { Point::gap(&self.points, &other.points) }
    }

    pub fn gap_to_action(&self, map: &Map, action: Action) -> f64 {
        Self::of_action(map, action).map(|other| self.gap(&other)).fold(f64::INFINITY, f64::min)
    }
}

/// Everywhere that a robot may be.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Footprint {
    pub radius: f64,
    /// The moves and waits that it may be making.
    pub actions: Vec<Action>,
    /// Where else it may be.
    pub traces: Vec<Trace>,
}

impl Footprint {
    /// The footprint of a robot that may be anywhere along these vertices.
    pub fn along(map: &Map, vertices: &[VertexId], radius: f64) -> Self {
        let moves = vertices.array_windows().filter(|&&[from, to]| map.graph().has_edge(from, to));
        let moves = moves.map(|&[from, to]| Action { from, to });
        let actions = moves.chain(vertices.iter().copied().map(Action::wait)).collect();
        Self { radius, actions, traces: Vec::new() }
    }

    /// The lines of its actions, and then its traces.
    pub fn in_metres(&self, map: &Map) -> Vec<Trace> {
        let lines = self.actions.iter().flat_map(|&action| Trace::of_action(map, action));
        lines.chain(self.traces.iter().cloned()).collect()
    }

    /// Whether two robots could touch, or be at one vertex or in one zone.
    pub fn meets(&self, other: &Self, site: &Problem) -> bool {
        let shares = |a: &Action, b: &Action| [a.from, a.to].iter().any(|end| [b.from, b.to].contains(end));
        let [own, theirs] = [self, other].map(|footprint| footprint.in_metres(&site.map));
        let reach = self.radius + other.radius - ROUNDING / 2.0;
        self.actions.iter().any(|a| other.actions.iter().any(|b| shares(a, b)))
            || own.iter().any(|a| theirs.iter().any(|b| a.gap(b) < reach))
            || site.all_zones().any(|zone| self.holds(zone) && other.holds(zone))
    }

    pub fn holds(&self, zone: &Zone) -> bool {
        self.actions.iter().any(|&Action { from, to }| {
            [from, to].iter().any(|end| zone.vertices.contains(end))
                || [[from, to], [to, from]].iter().any(|ends| zone.edges.contains(ends))
        })
    }
}

/// The vertices and moves that are closed to some robots.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct KeepOut {
    pub vertices: BTreeSet<VertexId>,
    pub moves: BTreeSet<Action>,
}

impl KeepOut {
    /// Closes all that would bring a robot of this radius into conflict with the footprint.
    pub fn add(&mut self, site: &Problem, footprint: &Footprint, radius: f64) {
        let (map, reach) = (&*site.map, footprint.radius + radius);
        for &action in &footprint.actions {
            self.vertices.extend([action.from, action.to]);
            Trace::of_action(map, action).for_each(|trace| self.add_near(map, &trace, reach));
        }
        for trace in &footprint.traces {
            self.add_near(map, trace, if reach > 0.0 { reach } else { CLEARANCE_OF_POINTS });
        }
        for zone in site.all_zones().filter(|zone| footprint.holds(zone)) {
            self.vertices.extend(&zone.vertices);
            let moves = zone
                .edges
                .iter()
                .flat_map(|&[from, to]| [Action { from, to }, Action { from: to, to: from }]);
            self.moves.extend(moves.filter(|action| map.graph().has_edge(action.from, action.to)));
        }
    }

    /// A robot that is too near already may leave, but only by a move that brings it no nearer.
    fn add_near(&mut self, map: &Map, trace: &Trace, reach: f64) {
        for [from, to] in map.lines_near(&trace.points, reach) {
            let gap = trace.gap_to_action(map, Action { from, to }) + ROUNDING / 2.0;
            if gap < reach && from == to {
                self.vertices.insert(to);
            } else if gap < reach && gap < trace.gap_to_action(map, Action::wait(from)) {
                self.moves.insert(Action { from, to });
            }
        }
    }

    /// The same as closures that hold for good.
    pub fn closures(&self) -> impl Iterator<Item = Closure> {
        let moves = self.moves.iter().filter(|action| !self.vertices.contains(&action.to));
        let parts = self
            .vertices
            .iter()
            .map(|&at| (at, None))
            .chain(moves.map(|action| (action.from, Some(action.to))));
        parts.map(|(vertex, toward)| Closure { vertex, toward, first: Step(0), last: Step::MAX })
    }

    /// A robot may turn at a closed vertex, and leave it.
    pub fn bars(&self, action: Action) -> bool {
        !action.is_wait() && (self.vertices.contains(&action.to) || self.moves.contains(&action))
    }
}
