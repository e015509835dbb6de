//! Who must move before another may: an action dependency graph (Hönig et al., RA-L 2019).
//!
//! Each resource keeps the plan's order of users, so nobody collides. Only moves need an order, since the move
//! that ends a wait claims all that the wait did. An agent waits only for a move that the plan has at an earlier
//! step, or for the one ahead of it at the same step. So with no cycle conflict in the plan, nobody waits for ever.

use rustc_hash::FxHashMap;

use crate::model::{Action, ActionSet, AgentId, ConflictRule, GONE, IdVec, Plan, Problem, Step};

/// An agent sets off for its `step` only once `after` has reached its own `after_step`.
///
/// To leave the map is to reach the step after the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precedence {
    pub step: Step,
    /// The step whose move needs it. That is `step`, or a later one if the agent may not wait in between.
    pub due: Step,
    pub after: AgentId,
    pub after_step: Step,
}

/// Each agent's, by step.
pub type PrecedenceLists = IdVec<AgentId, Vec<Precedence>>;

/// Among the agents of one size, the last to make each move and to leave each vertex, with the step by which it
/// has. That one has waited for all before it.
struct LastUsers {
    /// Bare numbers, so that a large map's table is only paid for where it is used. Step 0 stands for nobody.
    left: Vec<[u32; 2]>,
    moved: FxHashMap<Action, [u32; 2]>,
}

impl LastUsers {
    fn of(&self, actions: ActionSet) -> Option<(AgentId, Step)> {
        let [agent, step] = match actions {
            // Whoever has come to a vertex has since left it, so the moves from it stand for all.
            ActionSet::To(_) => return None,
            ActionSet::From(vertex) | ActionSet::Touching(vertex) => self.left[vertex.index()],
            ActionSet::Only(action) => *self.moved.get(&action)?,
        };
        (step > 0).then_some((AgentId(agent), Step(step)))
    }
}

/// Whether agents can be in each other's way without sharing a vertex.
pub fn needs_room(problem: &Problem) -> bool {
    problem.all_zones().next().is_some() || problem.agents.iter().any(|agent| agent.body.radius > 0.0)
}

/// The precedences that keep the order of a valid plan. Where agents need room, many are implied by others.
pub fn in_plan_order(problem: &Problem, rule: &ConflictRule, plan: &Plan) -> PrecedenceLists {
    let (vertices, needs_room) = (problem.map.graph().id_bound(), needs_room(problem));
    let unused = |_| LastUsers { left: vec![[0; 2]; vertices], moved: FxHashMap::default() };
    let mut users = Vec::from_iter(rule.sizes().map(unused));
    let mut lists = PrecedenceLists::filled(Vec::new(), plan.paths.len());
    // For each agent, where in which list it was last waited for.
    let mut listed = IdVec::<AgentId, _>::filled(None, plan.paths.len());
    let (mut active, mut moves) = (Vec::from_iter(plan.paths.ids()), Vec::new());
    for step in Step(1).through(plan.makespan()) {
        moves.clear();
        active.retain(|&agent| {
            let (from, to) = (plan.paths[agent][step.index() - 1], plan.paths[agent].get(step.index()));
            let end = if problem.agents[agent].leaves(problem.rules) { GONE } else { from };
            let action = Action { from, to: to.copied().unwrap_or(end) };
            if !action.is_wait() {
                let users = &mut users[usize::from(rule.size_of(agent).0)];
                users.left[from.index()] = [agent.0, step.0];
                users.moved.extend(needs_room.then_some((action, [agent.0, step.0])));
                moves.extend(to.map(|_| (agent, action)));
            }
            to.is_some()
        });
        for &(agent, action) in &moves {
            let list = &mut lists[agent];
            for (size, users) in rule.sizes().zip(&users) {
                rule.rivals(action, [rule.size_of(agent), size], |rivals| {
                    let Some((after, after_step)) = users.of(rivals) else { return };
                    match listed[after].filter(|&(mover, _)| mover == (agent, step)) {
                        _ if after == agent => {}
                        Some((_, index)) => {
                            let known: &mut Precedence = &mut list[index];
                            known.after_step = known.after_step.max(after_step);
                        }
                        None => {
                            listed[after] = Some(((agent, step), list.len()));
                            list.push(Precedence { step, due: step, after, after_step });
                        }
                    }
                });
            }
        }
    }
    lists
}
