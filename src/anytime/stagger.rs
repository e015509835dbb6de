//! Turns steps in which agents follow each other into paths on which none does.
//!
//! Each vertex keeps its order of visitors, and each agent moves as soon as that allows.

use super::floor::Configuration;
use crate::budget::{Budget, Limit};
use crate::model::{AgentId, IdVec, Path, Step, VertexId};
use crate::search::{Fleet, GONE};

/// `steps` must hold no ring, and no following while its clock still runs. That part keeps its timing.
pub fn stagger(
    fleet: Fleet<'_>,
    steps: &[&Configuration],
    budget: &Budget,
) -> Result<IdVec<AgentId, Path>, Limit> {
    let timed = (fleet.settles() as usize).min(steps.len() - 1);
    let path =
        |agent| steps[..=timed].iter().map(|step| step.places[agent]).filter(|&at| at != GONE).collect();
    let mut paths: IdVec<AgentId, Path> = fleet.tasks.ids().map(path).collect();
    let mut holders: IdVec<VertexId, Option<AgentId>> = IdVec::filled(None, fleet.map.graph().id_bound());
    steps[timed]
        .places
        .entries()
        .filter(|&(_, &at)| at != GONE)
        .for_each(|(agent, &at)| holders[at] = Some(agent));
    // The first step at which each vertex's last holder is no longer there.
    let mut vacated: IdVec<VertexId, Step> = IdVec::filled(0, holders.len());
    let (mut chain, mut length) = (Vec::new(), 0);

    for [before, after] in steps[timed..].array_windows() {
        budget.poll().and_then(|()| budget.would_hold(2 * length * size_of::<VertexId>()))?;
        for agent in fleet.tasks.ids() {
            let (from, to) = (before.places[agent], after.places[agent]);
            if from == to {
                // Only a wait at a stop is kept.
                paths[agent]
                    .extend((before.spot(agent).progress != after.spot(agent).progress).then_some(to));
            } else if holders[from] == Some(agent) {
                let ahead = |&behind: &AgentId| {
                    Some(after.places[behind]).filter(|&to| to != GONE).and_then(|to| holders[to])
                };
                chain.extend(std::iter::successors(Some(agent), ahead));
            }
            while let Some(mover) = chain.pop() {
                let (from, to, path) = (before.places[mover], after.places[mover], &mut paths[mover]);
                let arrival = (path.len() as Step).max(if to == GONE { 0 } else { vacated[to] + 1 });
                (holders[from], vacated[from]) = (None, arrival);
                if to != GONE {
                    length += arrival as usize + 1 - path.len();
                    path.resize(arrival as usize, from);
                    path.push(to);
                    holders[to] = Some(mover);
                }
            }
        }
    }
    Ok(paths)
}
