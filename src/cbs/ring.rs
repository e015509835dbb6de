//! Keeps rings out of plans, where the rules forbid them.
//!
//! Rings are rare, so only a node with no conflict is searched for one. In every plan some member of the ring
//! does not make its move, which gives one child for each member. Sound on any graph.

use super::node::Kept;
use crate::model::AgentId;
use crate::search::{Constraint, ring};

/// The earliest ring among routes that do not collide: each member, and the constraint that bans its move.
pub fn first(routes: &[Kept<'_>]) -> Option<Vec<(AgentId, Constraint<'static>)>> {
    let (mut moving, mut moves) = (routes.to_vec(), Vec::new());
    for step in 1.. {
        moving.retain(|route| route.cost() >= step);
        if moving.len() < 3 {
            break;
        }
        moves.clear();
        for route in &moving {
            let (from, to) = (route.path[step as usize - 1], route.path[step as usize]);
            moves.extend(
                (from != to).then(|| ([from, to], (route.agent(), Constraint::moving(from, to, step)))),
            );
        }
        if let Some(ring) = ring::among(&mut moves) {
            return Some(ring);
        }
    }
    None
}
