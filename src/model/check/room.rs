//! The rules between paths that reach beyond a vertex: zones and sweeps.

use super::sweeps::SweptAreas;
use super::violation::{MAX_VIOLATIONS, Violation};
use super::zones::ZoneHolders;
use crate::model::{Action, Agent, AgentId, Plan, Problem};

/// Goes through the steps. An agent whose path has ended costs no more time, and stays unless it `leaves`.
pub fn find_intrusions(
    problem: &Problem,
    plan: &Plan,
    leaves: impl Fn(&Agent) -> bool,
    found: &mut Vec<Violation>,
) {
    let (mut zones, mut areas) = (ZoneHolders::new(problem), SweptAreas::new(problem));
    if zones.is_none() && areas.is_none() {
        return;
    }
    let (map, most) = (&*problem.map, found.len() + MAX_VIOLATIONS);
    let mut moving: Vec<AgentId> = plan.paths.ids().collect();
    for step in 0_usize.. {
        moving.retain(|&agent| step < plan.paths[agent].len());
        if moving.is_empty() || found.len() >= most {
            return;
        }
        // A jump is a fault already, and drives no line.
        let action = |&agent: &AgentId| {
            let (from, to) = (plan.paths[agent][step.saturating_sub(1)], plan.paths[agent][step]);
            let is_move = map.has(from) && map.graph().has_edge(from, to);
            map.has(to).then_some((agent, if is_move { Action { from, to } } else { Action::wait(to) }))
        };
        let actions = Vec::from_iter(moving.iter().filter_map(action));
        for &(agent, action) in &actions {
            let Some(zones) = zones.as_mut().filter(|_| found.len() < most) else { break };
            for (zone, other) in zones.take(agent, action, [step; 2]) {
                let what = format!("both hold the zone {:?}", zone.id);
                found.push(Violation::between(problem, vec![agent, other], step, what));
            }
        }
        if let Some(areas) = &areas {
            areas.find_overlaps(&actions, |[a, b], gap| {
                // These two have names of their own.
                if a.action.to != b.action.to && a.action != b.action.reversed() {
                    let agents = vec![a.agent, b.agent];
                    let reach: f64 = agents.iter().map(|&agent| problem.agents[agent].body.radius).sum();
                    let [gap, reach] = [gap, reach].map(|metres| (metres * 1e6).round() / 1e6);
                    let what = format!("need {reach} m between their centres, but come within {gap} m");
                    found.push(Violation::between(problem, agents, step, what));
                }
                found.len() < most
            });
        }
        for &(agent, Action { to, .. }) in &actions {
            if step + 1 == plan.paths[agent].len() && !leaves(&problem.agents[agent]) {
                zones
                    .iter_mut()
                    .for_each(|zones| drop(zones.take(agent, Action::wait(to), [step, usize::MAX])));
                areas.iter_mut().for_each(|areas| areas.park(agent, Action::wait(to)));
            }
        }
    }
}
