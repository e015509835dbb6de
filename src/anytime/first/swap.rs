//! The swap move (Okumura, IJCAI 2023): two agents that must change order in a corridor go together to the
//! nearest junction, one backing away and pulling the other after it.
//!
//! This only reorders an agent's choices, so a wrong guess costs time, never a collision.

use super::configuration::ConfigurationView;
use crate::model::{AgentId, VertexId};

/// How far an agent looks along a corridor. It bounds the time of a step, even in a circular corridor.
const LONGEST_CORRIDOR: usize = 256;

/// The agent with which `agent` must change order to advance through `best`.
pub fn partner(
    view: &ConfigurationView<'_>,
    agent: AgentId,
    best: VertexId,
    is_unplaced: impl Fn(AgentId) -> bool,
) -> Option<AgentId> {
    let here = view.now.positions[agent];
    if best == here {
        return None;
    }
    let blocks = |&other: &AgentId| is_unplaced(other) && push_fails(view, [agent, other], [here, best]);
    // An agent beside this one may be about to follow it in, and then need to get past.
    let mut followers =
        view.predecessors(here).iter().filter(|&&from| from != best).filter_map(|&from| view.occupants[from]);
    (view.occupants[best].filter(blocks))
        .or_else(|| followers.find(|&other| push_fails(view, [other, agent], [here, best])))
        .filter(|_| has_junction_behind(view, here, best))
}

enum Ahead {
    DeadEnd,
    Corridor(VertexId),
    Junction,
}

/// Whether pushing on as far as the pusher wants to go leaves the two in the wrong order.
fn push_fails(view: &ConfigurationView<'_>, [pusher, pushed]: [AgentId; 2], edge: [VertexId; 2]) -> bool {
    let [mut behind, mut front] = edge;
    let distance = |agent, vertex| view.distance(agent, vertex);
    for _ in 0..LONGEST_CORRIDOR {
        if distance(pusher, front) >= distance(pusher, behind) {
            break;
        }
        match ahead(view, behind, front) {
            Ahead::Junction => return false,
            Ahead::DeadEnd => break,
            Ahead::Corridor(next) => (behind, front) = (front, next),
        }
    }
    let stays = distance(pusher, behind) == 0 && view.parks_at_aim(pusher);
    let wants_further = distance(pusher, front) < distance(pusher, behind);
    match [pusher, pushed].map(|agent| view.aims[agent].is_none()) {
        [true, _] => false,
        [false, true] => wants_further,
        [false, false] => (wants_further || stays) && distance(pushed, behind) < distance(pushed, front),
    }
}

fn has_junction_behind(view: &ConfigurationView<'_>, here: VertexId, best: VertexId) -> bool {
    let (mut from, mut at) = (best, here);
    for _ in 0..LONGEST_CORRIDOR {
        match ahead(view, from, at) {
            Ahead::Junction => return true,
            Ahead::Corridor(next) if next != best => (from, at) = (at, next),
            _ => break,
        }
    }
    false
}

/// What lies beyond `at`, coming from `from`. A dead end in which an agent has parked does not count as an exit.
fn ahead(view: &ConfigurationView<'_>, from: VertexId, at: VertexId) -> Ahead {
    let is_parked_in = |vertex| {
        view.occupants[vertex].is_some_and(|owner| view.is_content_at(owner, vertex))
            && view.open_successors(vertex).nth(1).is_none()
    };
    let mut only = None;
    for to in view.open_successors(at) {
        if to != from && !is_parked_in(to) && only.replace(to).is_some() {
            return Ahead::Junction;
        }
    }
    only.map_or(Ahead::DeadEnd, Ahead::Corridor)
}
