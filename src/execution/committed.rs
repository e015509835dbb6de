//! Lets committed moves go first. `reserve_committed` keeps others off their vertices, but not out of their zones
//! or their sweeps, and a robot that has been sent a move can no longer be held back.

use super::precedence::{Precedence, PrecedenceLists, in_plan_order};
use crate::model::{Action, AgentId, ConflictRule, Plan, Problem, Step, collisions};

/// A committed move that would have to wait for another agent that is not yet in its way.
pub fn find_cut_in(
    problem: &Problem,
    rule: &ConflictRule,
    plan: &Plan,
    lists: &PrecedenceLists,
) -> Option<(AgentId, Precedence)> {
    let committed = |agent: AgentId| problem.agents[agent].committed.len();
    lists.entries().find_map(|(agent, list)| {
        let cuts_in = |&&Precedence { step, after, after_step, .. }: &&Precedence| {
            let action =
                Action { from: plan.paths[agent][step.index() - 1], to: plan.paths[agent][step.index()] };
            let rest = Action::wait(plan.paths[after][committed(after)]);
            after_step.index() > committed(after)
                && rule.contested([action, rest], [agent, after].map(|agent| rule.size_of(agent))).is_none()
        };
        Some((agent, *list.iter().take_while(|it| it.step.index() <= committed(agent)).find(cuts_in)?))
    })
}

/// The precedences of the plan if all other moves are put off until the committed ones are over. `None` if an
/// agent would then be in another's way.
pub fn committed_first(problem: &Problem, rule: &ConflictRule, plan: &Plan) -> Option<PrecedenceLists> {
    let committed = |agent: AgentId| problem.agents[agent].committed.len();
    let pause = plan.paths.ids().map(committed).max()?;
    // One agent's long commitment must not make every path that long.
    if pause * plan.paths.len() > 16 * plan.steps().index() {
        return None;
    }
    let paused = plan.paths.entries().map(|(agent, path)| {
        let (sent, rest) = path.split_at(committed(agent) + 1);
        [sent, &vec![path[committed(agent)]; pause], rest].concat()
    });
    let paused = Plan { paths: paused.collect() };
    let mut lists = collisions(problem, &paused).is_empty().then(|| in_plan_order(problem, rule, &paused))?;
    let unpause =
        |agent, step: Step| if step.index() > committed(agent) { step - pause as u32 } else { step };
    for agent in plan.paths.ids() {
        for it in &mut lists[agent] {
            let step = unpause(agent, it.step);
            *it = Precedence { step, due: step, after_step: unpause(it.after, it.after_step), ..*it };
        }
    }
    Some(lists)
}
