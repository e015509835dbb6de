//! Holds a robot before the places where it may not wait, until its way through all of them is clear.
//!
//! Two robots may then each wait for the other, as when both would hold back for a pair of crossings that they
//! take in opposite orders. One precedence of such a cycle stays at the move that needs it.

use super::precedence::{Precedence, PrecedenceLists};
use crate::model::{AgentId, IdVec, Plan, Problem, Step};

/// Moves each precedence back to the step that leaves the last vertex where its agent may wait, unless that would
/// deadlock, or there is no such vertex, or the agent has been sent past it.
pub fn move_back(problem: &Problem, plan: &Plan, lists: &mut PrecedenceLists) {
    let no_waiting = &problem.map.restrictions().no_waiting;
    if no_waiting.is_empty() {
        return;
    }
    for (agent, path) in plan.paths.entries() {
        let sent = Step(problem.agents[agent].committed.len() as u32);
        let (mut gate, mut seen) = (None, Step(0));
        for it in &mut lists[agent] {
            let may_hold = |step: &Step| !no_waiting.contains(&path[step.index() - 1]);
            gate = (seen + 1).through(it.due).rfind(may_hold).or(gate);
            seen = it.due;
            it.step = gate.filter(|&gate| gate > sent || it.due <= sent).unwrap_or(it.due);
        }
    }
    break_cycles(lists);
}

/// Runs the fleet in thought, depth first: an agent that must wait asks the other to go far enough.
fn break_cycles(lists: &mut PrecedenceLists) {
    // How many of each agent's precedences are known to be met in time.
    let mut met = IdVec::<AgentId, usize>::filled(0, lists.len());
    // Each agent here waits for the next, which must reach the step beside it.
    let mut chain = Vec::new();
    let mut place_in_chain = IdVec::<AgentId, Option<usize>>::filled(None, lists.len());
    for first in lists.ids() {
        chain.push((first, Step::MAX));
        while let Some(&(agent, goal)) = chain.last() {
            place_in_chain[agent] = Some(chain.len() - 1);
            let unmet = |agent: AgentId, goal| lists[agent].get(met[agent]).filter(|it| it.step <= goal);
            let Some(&Precedence { after, after_step, .. }) = unmet(agent, goal) else {
                place_in_chain[agent] = None;
                chain.pop();
                continue;
            };
            if unmet(after, after_step).is_none() {
                met[agent] += 1;
            } else if let Some(begin) = place_in_chain[after] {
                let is_moved =
                    |&place: &usize| unmet(chain[place].0, Step::MAX).is_some_and(|it| it.step < it.due);
                // Only a plan with a ring has a cycle of its own.
                let Some(place) = (begin..chain.len()).rfind(is_moved) else { return };
                let yielding = chain[place].0;
                put_first_back(&mut lists[yielding][met[yielding]..]);
                chain.drain(place + 1..).for_each(|(agent, _)| place_in_chain[agent] = None);
            } else {
                chain.push((after, after_step));
            }
        }
    }
}

/// Returns the first precedence to its own move, and keeps the list in order.
fn put_first_back(list: &mut [Precedence]) {
    let due = list[0].due;
    let earlier = list.partition_point(|it| it.step < due);
    list[0].step = due;
    list[..earlier].rotate_left(1);
}
