//! What the checker reports.

use crate::model::{AgentId, Problem, Step};

/// The checker stops after this many, as a bad plan can break a rule at every step.
pub const MAX_VIOLATIONS: usize = 1_000;

/// One broken rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub agents: Vec<AgentId>,
    /// For a move, the step at which it ends.
    pub step: Step,
    pub description: String,
}

impl Violation {
    pub(super) fn between(problem: &Problem, mut agents: Vec<AgentId>, step: usize, what: String) -> Self {
        agents.sort_unstable();
        let description = format!("agents {} {what} at step {step}", problem.names(&agents));
        Self { agents, step: Step(step as u32), description }
    }
}
