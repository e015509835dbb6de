//! Who must leave a vertex before another enters: an action dependency graph (Hönig et al., RA-L 2019).
//!
//! Each vertex keeps the plan's order of visitors, so nobody collides. An agent waits only for a move that the
//! plan has at an earlier step, or for the one ahead of it at the same step. So with no ring, nobody waits for ever.

use crate::model::{AgentId, IdVec, Plan, Problem, Step, VertexId, path_cost};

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
        let mut lists = IdVec::filled(Vec::new(), plan.paths.len());
        // Each vertex's last visitor, and the step by which it is gone. That one has waited for all before it.
        let mut left: IdVec<VertexId, Option<(AgentId, Step)>> =
            IdVec::filled(None, problem.map.graph().id_bound());
        let mut moving: Vec<AgentId> = plan.paths.ids().collect();
        for step in 1..=plan.makespan() {
            let ends =
                |agent: AgentId| (plan.paths[agent][step as usize - 1], plan.paths[agent].get(step as usize));
            for &agent in &moving {
                match ends(agent) {
                    (from, Some(&to)) if from != to => left[from] = Some((agent, step)),
                    (last, None) if problem.agents[agent].leaves(problem.rules) => {
                        left[last] = Some((agent, step))
                    }
                    _ => {}
                }
            }
            moving.retain(|&agent| ends(agent).1.is_some());
            for &agent in &moving {
                if let (from, Some(&to)) = ends(agent)
                    && let Some((after, after_step)) =
                        left[to].filter(|&(after, _)| from != to && after != agent)
                {
                    lists[agent].push(Precedence { step, after, after_step });
                }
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
            None => Clearance { step: path_cost(&self.plan.paths[agent]), waiting_for: None },
        }
    }
}
