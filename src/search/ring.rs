//! Agents that rotate in a full cycle, each taking the place of the next. None of them can set off first.

use crate::model::VertexId;

/// The tags of some moves that form a ring. The moves are of one step, do not collide, and are not waits.
pub fn among<T: Copy>(moves: &mut [([VertexId; 2], T)]) -> Option<Vec<T>> {
    moves.sort_unstable_by_key(|&([from, _], _)| from);
    let leader = |index: usize| moves.binary_search_by_key(&moves[index].0[1], |&([from, _], _)| from).ok();
    let mut seen = vec![false; moves.len()];
    (0..moves.len()).find_map(|first| {
        let chain = std::iter::successors(Some(first), |&index| leader(index));
        let last = chain.clone().take_while(|&index| !std::mem::replace(&mut seen[index], true)).last()?;
        let ring = chain.skip(1).take_while(|&index| index != first).chain([first]);
        (leader(last) == Some(first)).then(|| ring.map(|index| moves[index].1).collect())
    })
}
