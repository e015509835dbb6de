//! The rules between paths that hold for points too.

use std::collections::HashMap;

use super::violation::{MAX_VIOLATIONS, Violation};
use crate::model::{Agent, AgentId, Plan, Problem};

/// Goes through the steps. An agent whose path has ended drops out, and its mark stays unless it `leaves`.
pub fn find_collisions(
    problem: &Problem,
    plan: &Plan,
    leaves: impl Fn(&Agent) -> bool,
    found: &mut Vec<Violation>,
) {
    let (map, rules) = (&*problem.map, problem.rules);
    let mut holder: Vec<Option<AgentId>> = vec![None; map.graph().id_bound()];
    let mut moving: Vec<AgentId> = plan.paths.ids().collect();
    let at = |agent: AgentId, step: usize| plan.paths[agent].get(step).copied().filter(|&v| map.has(v));
    let parks = |agent: AgentId, step| step + 1 == plan.paths[agent].len() && !leaves(&problem.agents[agent]);

    for step in 0.. {
        if moving.is_empty() || found.len() >= MAX_VIOLATIONS {
            return;
        }
        if step > 0 {
            // For each agent that takes another's place, that other.
            let mut leaders = HashMap::new();
            for &agent in &moving {
                let (Some(from), Some(to)) = (at(agent, step - 1), at(agent, step)) else { continue };
                let Some(other) = holder[to.index()].filter(|_| from != to) else { continue };
                if at(other, step) == Some(from) {
                    let what = || format!("swap {} and {}", map.describe(from), map.describe(to));
                    found.extend(
                        (agent < other)
                            .then(|| Violation::between(problem, vec![agent, other], step, what())),
                    );
                } else if rules.forbid_following {
                    let stays = at(other, step) == Some(to)
                        || at(other, step - 1).is_none()
                        || parks(other, step - 1);
                    let what = || format!("follow each other through {}", map.describe(to));
                    found.extend(
                        (!stays).then(|| Violation::between(problem, vec![agent, other], step, what())),
                    );
                } else if rules.forbid_rings {
                    leaders.insert(agent, other);
                }
            }
            let cycles = moving.iter().take(if leaders.is_empty() { 0 } else { moving.len() });
            let cycles = cycles.filter_map(|&agent| take_cycle(&mut leaders, agent));
            found.extend(
                cycles.map(|cycle| Violation::between(problem, cycle, step, "rotate in a ring".into())),
            );
            for &agent in moving.iter().filter(|&&agent| !parks(agent, step - 1)) {
                if let Some(left) = at(agent, step - 1) {
                    holder[left.index()].take_if(|held| *held == agent);
                }
            }
        }
        moving.retain(|&agent| step < plan.paths[agent].len());
        for &agent in &moving {
            let Some(vertex) = at(agent, step) else { continue };
            let held = &mut holder[vertex.index()];
            if let Some(other) = *held {
                let what = format!("are both at {}", map.describe(vertex));
                found.push(Violation::between(problem, vec![agent, other], step, what));
            }
            // Of two agents at a vertex, one that stays for good keeps the mark.
            if held.is_none() || parks(agent, step) {
                *held = Some(agent);
            }
        }
    }
}

/// Takes out the chain that leads on from `first`, and gives it if it comes back there.
fn take_cycle(leaders: &mut HashMap<AgentId, AgentId>, first: AgentId) -> Option<Vec<AgentId>> {
    let chain: Vec<_> = std::iter::successors(leaders.remove(&first), |last| leaders.remove(last)).collect();
    (chain.last() == Some(&first)).then_some(chain)
}
