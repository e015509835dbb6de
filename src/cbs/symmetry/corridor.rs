//! Corridor reasoning: two agents meet head-on where they cannot pass, so one waits until the other is out.
//!
//! A corridor is a chain of `k` edges between two distinct ends. Each inner vertex is joined to its two
//! neighbours in the chain, both ways, and to nothing else. Neither agent starts on an inner vertex, and
//! each is bound for a different end, its exit. For each agent, under its present constraints, let
//! - `arrival` be the earliest step at which it can be at its exit;
//! - `detour` be the earliest step at which it can first be there other than by the corridor's last edge.
//!
//! An agent that is at its exit before its `detour` has come through the whole corridor. If both have, one
//! was out before the other went in, or they would have collided, inside or at that end. The second then
//! reaches its exit more than `k` steps after the first one's `arrival`. So in every plan, one of the two
//! keeps off its exit up to step `min(detour - 1, other's arrival + k)`.
//!
//! Sound on any graph: a vertex with a one-way edge ends the chain. So do the two agents' starts, which the
//! proof needs, and their goals, past which they would not go. It holds for any tasks and rules, as the proof
//! speaks only of walks, and too early an `arrival` or `detour` only weakens the constraints.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::budget::Limit;
use crate::cbs::conflicts::{Candidate, Route, Split, SplitKind};
use crate::model::{Graph, Step, VertexId, position};
use crate::search::{Constraint, ConstraintSet, LowLevel};

/// One end of a corridor, and the vertex before it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Exit {
    inside: VertexId,
    end: VertexId,
}

/// Corridor reasoning, with a cache of earliest arrivals.
#[derive(Default)]
pub struct Corridors {
    /// By constraint set, exit, whether by a detour, and the last step that was looked at.
    arrivals: FxHashMap<(u32, Exit, bool, Step), Step>,
}

impl Corridors {
    pub fn split<'a>(
        &mut self,
        routes: [&Route<'a, '_>; 2],
        candidate: Candidate,
        low: &mut LowLevel<'a>,
    ) -> Result<Option<Split<'a>>, Limit> {
        let Some((mut exits, length)) = corridor(low.store.fleet.map.graph(), routes, candidate) else {
            return Ok(None);
        };
        // Where each agent comes out, and the first step at which its path is there.
        let leaves_by = |route: &Route<'_, '_>| {
            let mut onward =
                candidate.conflict.step.through(route.length()).map(|step| position(route.path, step));
            onward.find_map(|vertex| exits.iter().position(|exit| exit.end == vertex))
        };
        match routes.map(leaves_by) {
            [Some(0), Some(1)] => {}
            [Some(1), Some(0)] => exits.reverse(),
            _ => return Ok(None),
        }
        let visits = [0, 1]
            .map(|side| routes[side].path.iter().take_while(|&&at| at != exits[side].end).count() as u32)
            .map(Step);

        let mut arrivals = [Step(0); 2];
        for side in 0..2 {
            arrivals[side] = self.earliest(routes[side].set, exits[side], false, visits[side], low)?;
        }
        let mut lasts = [Step(0); 2];
        for side in 0..2 {
            let clear = arrivals[1 - side] + length;
            if visits[side] > clear {
                return Ok(None);
            }
            let detour = self.earliest(routes[side].set, exits[side], true, clear, low)?;
            if visits[side] >= detour {
                return Ok(None);
            }
            lasts[side] = detour - 1;
        }
        let constraints = [0, 1].map(|side| Constraint::Vertex {
            vertex: exits[side].end,
            first: Step(0),
            last: lasts[side],
        });
        let candidate = Candidate { kind: SplitKind::Corridor, ..candidate };
        Ok(Some(Split { candidate, constraints, opposite: None }))
    }

    /// The agent's earliest arrival at the exit, or `latest + 1` if that is sooner.
    fn earliest<'a>(
        &mut self,
        set: &'a ConstraintSet<'a>,
        exit: Exit,
        by_detour: bool,
        latest: Step,
        low: &mut LowLevel<'a>,
    ) -> Result<Step, Limit> {
        match self.arrivals.entry((set.id, exit, by_detour, latest)) {
            Entry::Occupied(known) => Ok(*known.get()),
            Entry::Vacant(unknown) => {
                low.arena.count(2 * size_of_val(unknown.key()));
                let arrival = low.first_visit(set, exit.end, by_detour.then_some(exit.inside), latest)?;
                Ok(*unknown.insert(arrival.unwrap_or(latest + 1)))
            }
        }
    }
}

/// The exits and the length of the corridor in which a conflict lies.
fn corridor(graph: &Graph, routes: [&Route<'_, '_>; 2], candidate: Candidate) -> Option<([Exit; 2], Step)> {
    let is_terminal = |vertex| {
        routes.iter().any(|route| [route.path[0], route.path[route.path.len() - 1]].contains(&vertex))
    };
    let sides = |vertex| match graph.successors(vertex) {
        both @ &[a, b] if graph.predecessors(vertex) == both && !is_terminal(vertex) => Some([a, b]),
        _ => None,
    };
    let (mut exits, mut length) = match *candidate.conflict.places() {
        [a, b] => ([Exit { inside: a, end: b }, Exit { inside: b, end: a }], 1),
        [inside, ..] => (sides(inside)?.map(|end| Exit { inside, end }), 2),
        [] => return None,
    };
    // The agents came in from their starts, so the chain is not a closed loop and each walk ends.
    for exit in &mut exits {
        while let Some([a, b]) = sides(exit.end) {
            *exit = Exit { inside: exit.end, end: if a == exit.inside { b } else { a } };
            length += 1;
        }
    }
    (length >= 2 && exits[0].end != exits[1].end).then_some((exits, Step(length)))
}
