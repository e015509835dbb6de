//! Among plans of one cost, prefers fewer moves and then fewer turns.
//!
//! The solvers break ties at random, so a robot may zigzag, or step out and back where it could wait. Each agent
//! in turn gets the calmest path that a flood among the others finds, if that beats its own.

use std::cmp::Reverse;

use fastrand::Rng;

use crate::anytime::first::WarmStart;
use crate::anytime::reserved_paths::ReservedPaths;
use crate::budget::{Budget, Limit};
use crate::model::{Map, Plan, VertexId};
use crate::search::Fleet;

/// A path that turns no more often than this is straight enough.
const MOVES_PER_TURN: u32 = 10;

/// `reserved` holds the plan, if the caller has it at hand. Routes of the warm start stay. A limit ends this
/// early, with the worst paths done.
pub fn straighten<'a>(
    fleet: Fleet<'a>,
    plan: &mut Plan,
    reserved: Option<ReservedPaths<'a>>,
    warm: &WarmStart,
    budget: &Budget,
) -> Result<(), Limit> {
    budget.poll()?;
    let mut waste = Vec::new();
    for (agent, path) in plan.paths.entries() {
        let [moves, turns] = moves_and_turns(fleet.map, path);
        let needless_turns = turns.saturating_sub((moves / MOVES_PER_TURN).max(1));
        waste.push((needless_turns + 4 * moves.saturating_sub(fleet.tasks[agent].shortest.0), agent));
    }
    warm.unchanged_in(plan).for_each(|agent| waste[agent.index()].0 = 0);
    waste.retain(|&(waste, agent)| waste > 0 && !fleet.tasks[agent].fixed);
    waste.sort_unstable_by_key(|&(waste, agent)| (Reverse(waste), agent));
    if waste.is_empty() {
        return Ok(());
    }
    let mut reserved =
        reserved.map_or_else(|| ReservedPaths::of_plan(fleet, plan, Rng::with_seed(0), budget), Ok)?;
    for (_, agent) in waste {
        budget.poll()?;
        let path = &mut plan.paths[agent];
        reserved.calm(agent, path, |own, other| {
            (other.len(), moves_and_turns(fleet.map, other)) < (own.len(), moves_and_turns(fleet.map, own))
        });
    }
    Ok(())
}

fn moves_and_turns(map: &Map, path: &[VertexId]) -> [u32; 2] {
    let (mut moves, mut turns, mut before) = (0, 0, None);
    for &[from, to] in path.array_windows().filter(|[from, to]| from != to) {
        moves += 1;
        turns += u32::from(before.replace(from).is_some_and(|before| !map.is_straight([before, from, to])));
    }
    [moves, turns]
}
