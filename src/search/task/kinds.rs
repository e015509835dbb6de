//! What all the agents with one body share: their state spaces, and what is closed to them.

use std::sync::Arc;

use super::closures::Closures;
use crate::budget::{Budget, Limit};
use crate::model::{Action, ActionSet, AgentId, Body, Closure, ConflictRule, IdVec, Problem, SizeId, Step};
use crate::search::distance::Barriers;
use crate::search::flood::Spaces;

/// A closure that lasts to this step is better driven around than waited for.
const LONG_CLOSURE: Step = Step(200);

pub struct AgentKind<'a> {
    pub body: &'a Body,
    pub spaces: Spaces,
    /// Each agent's at step 0.
    pub poses: IdVec<AgentId, u16>,
    pub closures: Arc<Closures>,
    pub always: Barriers,
    pub long: Barriers,
}

impl<'a> AgentKind<'a> {
    /// The kind of `agent`. With a `rule`, what other agents are sure to take is closed too, so that no search
    /// has to find that out.
    pub fn of(problem: &'a Problem, agent: AgentId, rule: Option<&ConflictRule>, budget: &Budget) -> Result<Self, Limit> {
        let body = &problem.agents[agent].body;
        let members = || problem.agents.entries().filter(|(_, other)| other.body == *body);
        let starts = Vec::from_iter(members().map(|(_, member)| (member.start, member.heading)));
        let spaces = Spaces::new(&problem.map, body, &starts, budget)?;
        let mut poses = IdVec::filled(0, problem.agents.len());
        members().zip(&spaces.start_poses).for_each(|((member, _), &pose)| poses[member] = pose);

        let mut closures = Vec::from_iter(problem.closures_for(&body.vehicle_type).copied());
        if let Some(rule) = rule {
            close_around_fixed(problem, rule, rule.size_of(agent), &mut closures);
            close_reserved(problem, &mut closures);
        }
        // No move ends at step 0.
        let is_always = |closure: &&Closure| closure.first <= u32::from(closure.toward.is_some()) && closure.last == Step::MAX;
        Ok(Self {
            body,
            spaces,
            poses,
            closures: Arc::new(Closures::new(problem.map.graph(), &closures)),
            always: Barriers::new(closures.iter().filter(is_always)),
            long: Barriers::new(closures.iter().filter(|closure| closure.last >= LONG_CLOSURE)),
        })
    }
}

/// Closes what conflicts with a fixed agent once it has stopped.
fn close_around_fixed(problem: &Problem, rule: &ConflictRule, size: SizeId, closures: &mut Vec<Closure>) {
    for (id, agent) in problem.agents.entries().filter(|(_, agent)| agent.fixed) {
        let Some(end) = agent.parks_at(problem.rules) else { continue };
        let first = Step(agent.committed.len() as u32);
        rule.rivals(Action::wait(end), [rule.size_of(id), size], |rivals| {
            let (vertex, toward) = match rivals {
                ActionSet::To(vertex) | ActionSet::From(vertex) | ActionSet::Touching(vertex) => (vertex, None),
                ActionSet::Only(Action { from, to }) => (from, Some(to)),
            };
            closures.push(Closure { vertex, toward, first, last: Step::MAX });
        });
    }
}

/// Closes each vertex until its committed visit, if the rules say so. At that step, conflicts keep others out.
fn close_reserved(problem: &Problem, closures: &mut Vec<Closure>) {
    let agents = problem.agents.iter().filter(|_| problem.rules.reserve_committed);
    let visits = agents.flat_map(|agent| Step(0).onward().zip(&agent.committed)).filter(|&(last, _)| last > 0);
    closures.extend(visits.map(|(last, &vertex)| Closure { vertex, toward: None, first: Step(0), last }));
}
