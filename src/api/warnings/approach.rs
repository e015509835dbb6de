//! How close a plan lets a robot with no radius come to another.
//!
//! Each line that is driven looks only as far as the least distance so far, so it meets few others. A robot that
//! has ended its path goes into a tree once, and costs nothing in later steps.

use std::time::Instant;

use rstar::primitives::{GeomWithData, Line};
use rstar::{AABB, PointDistance, RTree, RTreeObject};

use crate::api::limits::FARTHEST;
use crate::model::{self, AgentId, Map, Plan, Point, Problem, Step, VertexId};

/// The distance between the lines that two agents drive in one step.
#[derive(Clone, Copy, Debug)]
pub struct Approach {
    pub agents: [AgentId; 2],
    pub step: Step,
    pub metres: f64,
}

/// A straight part of an agent's move, with its floor.
type DrivenLine<'m> = GeomWithData<Line<[f64; 2]>, (AgentId, Option<&'m str>)>;

const LINES_PER_CLOCK_READING: usize = 64;

/// Also gives the step that it had reached, if `until` came first.
pub fn closest(problem: &Problem, plan: &Plan, until: Instant) -> (Option<Approach>, Option<Step>) {
    let is_point = |agent: AgentId| problem.agents[agent].body.radius == 0.0;
    let (mut driving, mut parked) = (Vec::from_iter(plan.paths.ids()), RTree::new());
    let (mut best, mut looked) = (None::<Approach>, 0);
    for step in (0..=plan.makespan().0).map(Step) {
        let mut lines = Vec::new();
        for &agent in &driving {
            let ends =
                [Step(step.0.saturating_sub(1)), step].map(|at| model::position(&plan.paths[agent], at));
            add_lines(&problem.map, agent, ends, &mut lines);
        }
        let lines = RTree::bulk_load(lines);
        for line in &lines {
            let ((agent, floor), reach) = (line.data, best.map_or(4.0 * FARTHEST, |best| best.metres));
            let (low, high) = (line.envelope().lower(), line.envelope().upper());
            let near = AABB::from_corners(low.map(|at| at - reach), high.map(|at| at + reach));
            for other in
                [&lines, &parked].into_iter().flat_map(|tree| tree.locate_in_envelope_intersecting(near))
            {
                let agents = [agent.min(other.data.0), agent.max(other.data.0)];
                if other.data.0 != agent && other.data.1 == floor && agents.into_iter().any(is_point) {
                    let metres = distance(line.geom(), other.geom());
                    if best.is_none_or(|best| metres < best.metres) {
                        best = Some(Approach { agents, step, metres });
                    }
                }
            }
            if best.is_some_and(|best| best.metres == 0.0) {
                return (best, None);
            }
            looked += 1;
            if looked % LINES_PER_CLOCK_READING == 0 && Instant::now() >= until {
                return (best, Some(step));
            }
        }
        let mut ended = Vec::new();
        for agent in driving.extract_if(.., |agent| model::last_step(&plan.paths[*agent]) == step) {
            if !problem.agents[agent].leaves(problem.rules) {
                add_lines(&problem.map, agent, [model::position(&plan.paths[agent], step); 2], &mut ended);
            }
        }
        for line in ended {
            if Instant::now() >= until {
                return (best, Some(step).filter(|_| !driving.is_empty()));
            }
            parked.insert(line);
        }
    }
    (best, None)
}

/// A move between floors is a point on each.
fn add_lines<'m>(map: &'m Map, agent: AgentId, ends: [VertexId; 2], lines: &mut Vec<DrivenLine<'m>>) {
    let floors = ends.map(|end| map.geometry().floor(end));
    if floors[0] != floors[1] {
        return ends.into_iter().for_each(|end| add_lines(map, agent, [end; 2], lines));
    }
    let corners = map.line(ends).map(|Point { x, y }| [x, y]);
    // The tree panics if an area overflows.
    let corners = corners.filter(|corner| corner.iter().all(|metres| metres.abs() <= FARTHEST));
    let parts = corners.clone().zip(corners.skip(1));
    lines.extend(parts.map(|(from, to)| GeomWithData::new(Line::new(from, to), (agent, floors[0]))));
}

fn distance(a: &Line<[f64; 2]>, b: &Line<[f64; 2]>) -> f64 {
    let side = |&Line { from, to }: &Line<[f64; 2]>, [x, y]: [f64; 2]| {
        (to[0] - from[0]) * (y - from[1]) - (to[1] - from[1]) * (x - from[0])
    };
    if side(a, b.from) * side(a, b.to) < 0.0 && side(b, a.from) * side(b, a.to) < 0.0 {
        return 0.0;
    }
    let squared = |(line, point): (&Line<[f64; 2]>, [f64; 2])| {
        if line.from == line.to { line.from.distance_2(&point) } else { line.distance_2(&point) }
    };
    [(a, b.from), (a, b.to), (b, a.from), (b, a.to)]
        .map(squared)
        .into_iter()
        .fold(f64::INFINITY, f64::min)
        .sqrt()
}
