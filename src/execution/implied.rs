//! Drops precedences that follow from others. A wide robot meets the same other at step after step, and one that
//! enters a zone finds the traces of all who were there before.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::precedence::{Precedence, PrecedenceLists};
use crate::model::{AgentId, Step};

/// Each precedence is held against so many others of its move. To find all that are implied takes quadratic time.
const WITNESSES: usize = 4;

/// Drops a precedence if its agent has waited for as much before, or waits for another that has.
pub fn drop_implied(lists: &mut PrecedenceLists) {
    let mut all =
        Vec::from_iter(lists.entries().flat_map(|(agent, list)| list.iter().map(move |&it| (agent, it))));
    all.sort_unstable_by_key(|&(agent, it)| (it.step, agent, Reverse(it.after_step), it.after));
    lists.iter_mut().for_each(Vec::clear);
    // For two agents, the furthest that the first has waited for the second, and at which of its own steps.
    let mut waited = FxHashMap::<[AgentId; 2], [Step; 2]>::default();
    for of_one_move in all.chunk_by(|(a, first), (b, second)| (a, first.step) == (b, second.step)) {
        for (index, &(agent, own @ Precedence { step, after, after_step, .. })) in
            of_one_move.iter().enumerate()
        {
            let has_waited = |agent, by: Step| {
                waited.get(&[agent, after]).is_some_and(|&[furthest, at]| furthest >= after_step && at <= by)
            };
            if has_waited(agent, step) {
                continue;
            }
            let mut witnesses = of_one_move[..index].iter().rev().take(WITNESSES);
            if !witnesses.any(|(_, other)| has_waited(other.after, other.after_step)) {
                lists[agent].push(own);
            }
            waited.insert([agent, after], [after_step, step]);
        }
    }
}
