//! A scene as the JSON that the page's scripts read.
//!
//! A place is a number: `y * width + x` on a grid, and the vertex on a roadmap.

use serde_json::{Value, json};

use super::scene::{ConflictMark, ViewerScene};
use crate::cbs::select::Term;
use crate::formats::grid;
use crate::model::{Agent, Closure, Layout, Map, Roadmap, Step, VertexId};

/// The place of a step that is on a wall or off the map.
const NOWHERE: i64 = -1;

pub fn of(ViewerScene { title, problem, paths, answer }: &ViewerScene<'_>) -> Value {
    let map = &*problem.map;
    let robot = |(agent, path): (&Agent, &Vec<_>)| {
        json!({
            "id": agent.id,
            "start": place(map, agent.start),
            "goal": agent.goal.as_ref().map(|goal| place(map, goal[0])),
            "stops": Vec::from_iter(agent.stops.iter().map(|stop| (place(map, stop.place[0]), stop.dwell))),
            "committed": agent.committed.len(),
            "fixed": agent.fixed,
            "leaves": agent.leaves(problem.rules),
            "moves": moves(map, path),
        })
    };
    let term = |&(term, weight): &(Term, f64)| match term {
        Term::Feature(a) => (vec![a], weight),
        Term::Product(a, b) => (vec![a, b], weight),
    };
    json!({
        "title": title,
        "map": match map.layout() {
            Layout::Grid(cells) => json!({"rows": grid::to_rows(cells)}),
            Layout::Roadmap(roadmap) => network(map, roadmap),
        },
        "robots": Value::from_iter(problem.agents.iter().zip(paths).map(robot)),
        "closures": Value::from_iter(problem.closures.iter().map(|given| closure(map, given))),
        "verdict": answer.verdict,
        "explanation": answer.explanation,
        "lowerBound": answer.lower_bound,
        "history": answer.history,
        "violations": answer.violations,
        "conflicts": Value::from_iter(answer.conflicts.iter().map(|given| conflict(map, given))),
        "featureNames": answer.feature_names,
        "terms": answer.ranker.map(|ranker| Vec::from_iter(ranker.weights().iter().map(term))),
    })
}

fn place(map: &Map, vertex: VertexId) -> i64 {
    let Some(grid) = map.grid() else { return vertex.0.into() };
    let cell = grid.cell(vertex);
    i64::from(cell.y) * i64::from(grid.width()) + i64::from(cell.x)
}

/// The differences between a path's places, which take about three bytes a step on a grid.
fn moves(map: &Map, path: &[Option<VertexId>]) -> Vec<i64> {
    let mut last = 0;
    let places = path.iter().map(|step| step.map_or(NOWHERE, |vertex| place(map, vertex)));
    places.map(|place| place - std::mem::replace(&mut last, place)).collect()
}

fn network(map: &Map, roadmap: &Roadmap) -> Value {
    let (graph, geometry) = (map.graph(), map.geometry());
    let nodes = || map.vertices().take(roadmap.nodes().len());
    let node = |vertex| {
        let position = geometry.position(vertex).map(|point| [point.x, point.y]);
        json!({"id": roadmap.id(vertex), "position": position, "floor": geometry.floor(vertex)})
    };
    let edge = |(from, next): (VertexId, VertexId)| {
        let ((_, to), one_way) = (roadmap.edge_of(from, next), !graph.has_edge(next, from));
        let lane = roadmap.lane(from, to);
        let inside = lane.iter().flat_map(|lane| (1..lane.steps).map(|step| lane.at(step).0));
        (one_way || from < to).then(|| json!([from.0, to.0, one_way, Vec::from_iter(inside)]))
    };
    let first_moves = nodes().flat_map(|from| graph.successors(from).iter().map(move |&next| (from, next)));
    json!({
        "places": graph.id_bound(),
        "nodes": Value::from_iter(nodes().map(node)),
        "edges": Value::from_iter(first_moves.filter_map(edge)),
    })
}

fn closure(map: &Map, &Closure { vertex, toward, first, last }: &Closure) -> Value {
    json!({
        "place": place(map, vertex),
        "toward": toward.map(|toward| place(map, toward)),
        "first": first,
        "last": (last != Step::MAX).then_some(last),
    })
}

fn conflict(map: &Map, conflict: &ConflictMark<'_>) -> Value {
    // Most features are counts, which are half as long without their ".0".
    let short =
        |&value: &f64| if value == f64::from(value as i32) { json!(value as i32) } else { json!(value) };
    json!({
        "robots": conflict.robots,
        "places": Vec::from_iter(conflict.vertices.iter().map(|&vertex| place(map, vertex))),
        "step": conflict.step,
        "cardinality": conflict.cardinality,
        "score": conflict.score,
        "features": Value::from_iter(conflict.features.iter().map(short)),
    })
}
