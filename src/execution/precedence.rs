//! Who must move before another may: an action dependency graph (Hönig et al., RA-L 2019).
//!
//! Each resource keeps the plan's order of users, so nobody collides. An agent waits only for a move that the
//! plan has at an earlier step, or for the one ahead of it at the same step. So with no cycle conflict in the
//! plan, nobody waits for ever.

use crate::model::{
    Action, ActionSet, AgentId, ConflictRule, GONE, IdVec, Plan, Problem, Step, VertexId, last_step,
};

/// An agent sets off for its `step` only once `after` has reached its own `after_step`.
///
/// To leave the map is to reach the step after the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precedence {
    pub step: Step,
    pub after: AgentId,
    pub after_step: Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clearance {
    /// The last step to which the agent may go.
    pub step: Step,
    pub waiting_for: Option<AgentId>,
}

pub struct Precedences<'p> {
    plan: &'p Plan,
    /// Each agent's, by step.
    lists: IdVec<AgentId, Vec<Precedence>>,
}

impl<'p> Precedences<'p> {
    /// `plan` must be valid.
    pub fn new(problem: &Problem, plan: &'p Plan) -> Self {
        let rule = ConflictRule::new(problem).under_delay();
        let mut lists = IdVec::filled(Vec::new(), plan.paths.len());
        // Each vertex's last visitor, and the step by which it is gone. That one has waited for all before it.
        let mut left: IdVec<VertexId, Option<(AgentId, Step)>> =
            IdVec::filled(None, problem.map.graph().id_bound());
        let (mut active, mut moves) = (Vec::from_iter(plan.paths.ids()), Vec::new());
        for step in Step(1).through(plan.makespan()) {
            moves.clear();
            active.retain(|&agent| {
                let (from, to) = (plan.paths[agent][step.index() - 1], plan.paths[agent].get(step.index()));
                let end = if problem.agents[agent].leaves(problem.rules) { GONE } else { from };
                let action = Action { from, to: to.copied().unwrap_or(end) };
                if !action.is_wait() {
                    left[from] = Some((agent, step));
                    moves.extend(to.map(|_| (agent, action)));
                }
                to.is_some()
            });
            for &(agent, action) in &moves {
                rule.rivals(action, [rule.size_of(agent); 2], |rivals| {
                    // Whoever has come to a vertex has since left it, so the moves from it stand for all.
                    if let ActionSet::From(vertex) = rivals
                        && let Some((after, after_step)) = left[vertex].filter(|&(after, _)| after != agent)
                    {
                        lists[agent].push(Precedence { step, after, after_step });
                    }
                });
            }
        }
        Self { plan, lists }
    }

    pub fn iter(&self) -> impl Iterator<Item = (AgentId, Precedence)> {
        self.lists.entries().flat_map(|(agent, list)| list.iter().map(move |&precedence| (agent, precedence)))
    }

    /// How far `agent` may go, given the step that each agent has reached. More progress never shortens it.
    pub fn clearance(&self, agent: AgentId, reached: &IdVec<AgentId, Step>) -> Clearance {
        let mut ahead = self.lists[agent].iter().skip_while(|precedence| precedence.step <= reached[agent]);
        match ahead.find(|precedence| reached[precedence.after] < precedence.after_step) {
            Some(unmet) => Clearance { step: unmet.step - 1, waiting_for: Some(unmet.after) },
            None => Clearance { step: last_step(&self.plan.paths[agent]), waiting_for: None },
        }
    }
}
