//! Retiming: delays moves so that no agent follows another, and each has time to turn.
//!
//! Each vertex keeps its order of visitors, and each agent moves as soon as that allows.

use super::configuration::Configuration;
use crate::budget::{Budget, Limit};
use crate::model::{AgentId, GONE, IdVec, Path, Plan, Rotation, StateId, Step, VertexId};
use crate::search::{Fleet, Task};

/// Whether the fleet is planned as points that turn at once, and then retimed. That takes far fewer steps of PIBT.
pub fn is_retimed(fleet: Fleet<'_>) -> bool {
    let restrictions = fleet.map.restrictions();
    let mut rules = restrictions.by_type.values().chain([&restrictions.untyped]).flat_map(|rules| rules.values());
    fleet.rule.is_like_following()
        && restrictions.no_waiting.is_empty()
        && rules.all(|rule| rule.rotation_before.and(rule.rotation_after) == Rotation::BOTH)
}

/// `steps` must have no cycle conflict. Those up to `Fleet::settles` keep their timing, so must have no following.
pub fn retime(fleet: Fleet<'_>, steps: &[&Configuration], budget: &Budget) -> Result<Plan, Limit> {
    let timed = fleet.settles().index().min(steps.len() - 1);
    let path =
        |agent| steps[..=timed].iter().map(|step| step.positions[agent]).filter(|&at| at != GONE).collect();
    let mut paths: IdVec<AgentId, Path> = fleet.tasks.ids().map(path).collect();
    let mut holders: IdVec<VertexId, Option<AgentId>> = IdVec::filled(None, fleet.map.graph().id_bound());
    steps[timed].on_map().for_each(|(agent, at)| holders[at] = Some(agent));
    // The first step at which each vertex's last holder is no longer there.
    let mut vacated: IdVec<VertexId, Step> = IdVec::filled(Step(0), holders.len());
    // Each agent's state at the end of its path, as far as its turns go.
    let state = |(task, path): (&Task, &Path)| task.spots(path).last().map(|spot| task.state(spot)).unwrap_or_default();
    let mut states: IdVec<AgentId, StateId> = fleet.tasks.iter().zip(paths.iter()).map(state).collect();
    let (mut chain, mut length) = (Vec::new(), 0);

    for [before, after] in steps[timed..].array_windows() {
        budget.poll().and_then(|()| budget.would_hold(2 * length * size_of::<VertexId>()))?;
        for agent in fleet.tasks.ids() {
            let (from, to) = (before.positions[agent], after.positions[agent]);
            if from == to {
                // Only a wait at a stop is kept.
                if before.state(agent).progress != after.state(agent).progress {
                    paths[agent].push(to);
                    states[agent] = fleet.tasks[agent].space.after(states[agent], to).unwrap_or(states[agent]);
                }
            } else if holders[from] == Some(agent) {
                let ahead = |&behind: &AgentId| {
                    Some(after.positions[behind]).filter(|&to| to != GONE).and_then(|to| holders[to])
                };
                chain.extend(std::iter::successors(Some(agent), ahead));
            }
            while let Some(mover) = chain.pop() {
                let (from, to, path) = (before.positions[mover], after.positions[mover], &mut paths[mover]);
                let space = &fleet.tasks[mover].space;
                for state in space.waiting(states[mover]).take_while(|_| to != GONE) {
                    if let Some(arrived) = space.after(state, to) {
                        states[mover] = arrived;
                        break;
                    }
                    path.push(from);
                }
                let arrival = Step(path.len() as u32).max(if to == GONE { Step(0) } else { vacated[to] + 1 });
                (holders[from], vacated[from]) = (None, arrival);
                if to != GONE {
                    length += arrival.index() + 1 - path.len();
                    path.resize(arrival.index(), from);
                    path.push(to);
                    holders[to] = Some(mover);
                }
            }
        }
    }
    paths.iter_mut().zip(fleet.tasks.iter()).for_each(|(path, task)| path.truncate(task.trim(path).len()));
    Ok(Plan { paths })
}
