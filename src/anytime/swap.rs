//! The swap move (Okumura, IJCAI 2023): two agents that must change order in a corridor go together to the
//! nearest junction, one backing away and drawing the other after it.
//!
//! This only reorders an agent's choices, so a wrong guess costs time, never a collision.

use super::floor::Floor;
use crate::model::{AgentId, VertexId};

/// How far an agent looks along a corridor. It bounds the time of a step, and ends a walk round a ring.
const LONGEST_CORRIDOR: usize = 256;

/// The agent with which `agent` must change order if it is to get on by way of `wish`.
pub fn partner(
    floor: &Floor<'_>,
    agent: AgentId,
    wish: VertexId,
    is_unplaced: impl Fn(AgentId) -> bool,
) -> Option<AgentId> {
    let (scene, here) = (Scene { floor }, floor.now.places[agent]);
    if wish == here {
        return None;
    }
    let blocks = |&other: &AgentId| is_unplaced(other) && scene.push_fails([agent, other], [here, wish]);
    // An agent beside this one may be about to follow it in, and then need to get past.
    let mut followers =
        floor.sources(here).iter().filter(|&&from| from != wish).filter_map(|&from| floor.occupants[from]);
    (floor.occupants[wish].filter(blocks))
        .or_else(|| followers.find(|&other| scene.push_fails([other, agent], [here, wish])))
        .filter(|_| scene.has_junction_behind(here, wish))
}

struct Scene<'s> {
    floor: &'s Floor<'s>,
}

enum Ahead {
    DeadEnd,
    Corridor(VertexId),
    Junction,
}

impl Scene<'_> {
    /// Whether pushing on as far as the pusher wants to go leaves the two in the wrong order.
    fn push_fails(&self, [pusher, pushed]: [AgentId; 2], [mut behind, mut front]: [VertexId; 2]) -> bool {
        let distance = |agent, vertex| self.floor.distance(agent, vertex);
        for _ in 0..LONGEST_CORRIDOR {
            if distance(pusher, front) >= distance(pusher, behind) {
                break;
            }
            match self.ahead(behind, front) {
                Ahead::Junction => return false,
                Ahead::DeadEnd => break,
                Ahead::Corridor(next) => (behind, front) = (front, next),
            }
        }
        let stays = distance(pusher, behind) == 0 && self.floor.parks_at_aim(pusher);
        let wants_further = distance(pusher, front) < distance(pusher, behind);
        match [pusher, pushed].map(|agent| self.floor.aim(agent).is_none()) {
            [true, _] => false,
            [false, true] => wants_further,
            [false, false] => (wants_further || stays) && distance(pushed, behind) < distance(pushed, front),
        }
    }

    fn has_junction_behind(&self, here: VertexId, wish: VertexId) -> bool {
        let (mut from, mut at) = (wish, here);
        for _ in 0..LONGEST_CORRIDOR {
            match self.ahead(from, at) {
                Ahead::Junction => return true,
                Ahead::Corridor(next) if next != wish => (from, at) = (at, next),
                _ => break,
            }
        }
        false
    }

    /// The ways on from `at` for one who came from `from`. A bay whose owner is parked in it is none.
    fn ahead(&self, from: VertexId, at: VertexId) -> Ahead {
        let is_taken_bay = |vertex| {
            self.floor.occupants[vertex]
                .is_some_and(|owner| self.floor.aim(owner).is_none_or(|aim| aim == vertex))
                && self.floor.ways(vertex).nth(1).is_none()
        };
        let mut only = None;
        for to in self.floor.ways(at) {
            if to != from && !is_taken_bay(to) && only.replace(to).is_some() {
                return Ahead::Junction;
            }
        }
        only.map_or(Ahead::DeadEnd, Ahead::Corridor)
    }
}
