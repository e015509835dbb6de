//! Finds the clash between two routes.

use super::Candidate;
use super::memo::Memo;
use super::node::{self, Clash, Kept};
use crate::budget::Arena;
use crate::model::VertexId;

/// The clash of two agents' routes, if they have one. It is the same object every time.
pub fn between<'a>(a: Kept<'a>, b: Kept<'a>, memo: &Memo<'a>, arena: &Arena<'a>) -> Option<&'a Clash<'a>> {
    if !(a.mdd.manner.forbid_following || collide(a.path, b.path)) || a.agent() == b.agent() {
        return None;
    }
    let routes = if a.agent() < b.agent() { [a, b] } else { [b, a] };
    let key = routes.map(|route| std::ptr::from_ref(route).addr());
    memo.clashes.get(key).or_else(|| {
        let mut conflicts = node::conflicts(routes).peekable();
        conflicts.peek()?;
        let conflicts =
            arena.gather(conflicts.map(|conflict| Candidate::new(conflict, routes.map(|route| route.mdd))));
        Some(memo.clashes.insert(key, arena.keep(Clash::new(routes, conflicts)), arena))
    })
}

/// Whether two paths that park meet or swap. Its loops have no early exit, so that they run on vectors.
fn collide(a: &[VertexId], b: &[VertexId]) -> bool {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let (beside, after) = long.split_at(short.len());
    let (goal, moves) = (short[short.len() - 1], short.len() - 1);
    let (a_from, a_to, b_from, b_to) = (&short[..moves], &short[1..], &beside[..moves], &beside[1..=moves]);
    let mut hits = 0;
    for step in 0..moves {
        hits |= u32::from(
            (a_to[step] == b_to[step]) | ((a_to[step] == b_from[step]) & (a_from[step] == b_to[step])),
        );
    }
    after.iter().fold(hits, |hits, &vertex| hits | u32::from(vertex == goal)) != 0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::cbs::Conflict;
    use crate::model::AgentId;

    proptest! {
        #[test]
        fn paths_collide_exactly_if_they_have_a_conflict(
            [a, b] in prop::array::uniform2(prop::collection::vec((0..9_u32).prop_map(VertexId), 1..14))
        ) {
            let first = Conflict::between([AgentId(0), AgentId(1)], [&a, &b], Default::default()).next();
            prop_assert_eq!(collide(&a, &b), first.is_some());
        }
    }
}
