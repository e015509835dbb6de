//! The plan checker. It shares no code with the solvers, so a fault in them cannot hide itself.
//!
//! It takes time about linear in the size of the map and the total length of the paths.

mod alone;
#[cfg(test)]
mod tests;
mod together;
mod violation;

use alone::Inspector;
use violation::MAX_VIOLATIONS;
pub use violation::Violation;

use super::{Agent, Plan, Problem, Step};

/// What is wrong with `plan`, by step: nothing if it is valid. Any vertex ids and any paths may be given.
pub fn violations(problem: &Problem, plan: &Plan) -> Vec<Violation> {
    let mut found = path_violations(problem, plan);
    if plan.paths.len() <= problem.agents.len() {
        together::find_collisions(problem, plan, |agent| agent.leaves(problem.rules), &mut found);
    }
    found.sort_by_key(|violation| violation.step);
    found.truncate(MAX_VIOLATIONS);
    found
}

/// What is wrong with each path taken alone. Collisions do not count.
pub fn path_violations(problem: &Problem, plan: &Plan) -> Vec<Violation> {
    let mut inspector = Inspector::new(problem);
    if plan.paths.len() > problem.agents.len() {
        let description = format!("{} paths for {} agents", plan.paths.len(), problem.agents.len());
        inspector.found.push(Violation { agents: Vec::new(), step: Step(0), description });
    }
    for id in problem.agents.ids() {
        inspector.whole(id, plan.paths.get(id.index()).map_or(&[], Vec::as_slice));
    }
    inspector.found
}

/// What every plan would break, because of starts, committed moves and fixed agents. Those of single agents
/// come first.
pub fn commitment_violations(problem: &Problem) -> Vec<Violation> {
    let is_bound = |agent: &Agent| agent.fixed || !agent.committed.is_empty();
    if problem.closures.is_empty() && !problem.agents.iter().any(is_bound) {
        return Vec::new();
    }
    let plan = Plan { paths: problem.agents.iter().map(Agent::prefix).collect() };
    let mut inspector = Inspector::new(problem);
    for (id, path) in plan.paths.entries() {
        if problem.agents[id].fixed { inspector.whole(id, path) } else { inspector.moves(id, path) }
    }
    let may_go = |agent: &Agent| !agent.fixed || agent.leaves(problem.rules);
    together::find_collisions(problem, &plan, may_go, &mut inspector.found);
    inspector.found
}
