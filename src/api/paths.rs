//! Paths that a caller brings with a call, and those of an answer.

use std::collections::HashMap;

use super::problem::id_or_position;
use super::{Error, Limits, location, proto};
use crate::formats::excerpt;
use crate::model::{self, AgentId, IdVec, Plan, Problem, VertexId, Violation};

/// Stands for a step on a wall or off the map, which is a fault of the plan and not of the request.
const NOWHERE: VertexId = VertexId(u32::MAX);

/// A caller's paths, matched to the problem's agents. An agent that was given none has an empty one.
pub struct GivenPlan<'a> {
    problem: &'a Problem,
    paths: &'a [proto::Path],
    /// Where in `paths` each agent's is.
    sources: IdVec<AgentId, Option<usize>>,
    plan: Plan,
}

impl<'a> GivenPlan<'a> {
    pub fn decode(problem: &'a Problem, paths: &'a [proto::Path], limits: &Limits) -> Result<Self, Error> {
        limits.check_steps("paths", paths.iter().map(|path| path.steps.len()).sum())?;
        let by_id: HashMap<_, _> = problem.agents.entries().map(|(id, agent)| (&agent.id, id)).collect();
        let mut sources = IdVec::filled(None, problem.agents.len());
        for (index, path) in paths.iter().enumerate() {
            let field = format_args!("paths[{index}].agent_id");
            let id = id_or_position(&path.agent_id, index);
            let agent = match path.agent_id.is_empty() {
                true => problem.agents.ids().nth(index),
                false => by_id.get(&id).copied(),
            };
            let agent = agent
                .ok_or_else(|| Error::invalid(field, format!("the problem has no agent {}", excerpt(&id))))?;
            if let Some(other) = sources[agent].replace(index) {
                let fault = format!("agent {:?} already has paths[{other}]", problem.agents[agent].id);
                return Err(Error::invalid(field, fault));
            }
        }
        let vertices = |source: &Option<usize>| {
            let steps = source.iter().flat_map(|&index| &paths[index].steps);
            steps.map(|step| location::decode(&problem.map, Some(step)).unwrap_or(NOWHERE)).collect()
        };
        let plan = Plan { paths: sources.iter().map(vertices).collect() };
        Ok(Self { problem, paths, sources, plan })
    }

    /// The plan, if each path is legal taken alone. The paths may collide.
    pub fn into_legal_paths(self) -> Result<Plan, Error> {
        let violations = model::path_violations(self.problem, &self.plan);
        self.unless(violations)
    }

    pub fn into_valid_plan(self) -> Result<Plan, Error> {
        let violations = model::violations(self.problem, &self.plan);
        self.unless(violations)
    }

    fn unless(self, violations: Vec<Violation>) -> Result<Plan, Error> {
        let Some(violation) = violations.into_iter().next() else { return Ok(self.plan) };
        let field = match self.source(&violation) {
            Some(index) => format!("paths[{index}].steps"),
            None => "paths".into(),
        };
        Err(Error::invalid(field, self.explain(violation).description))
    }

    /// Each agent's steps, with `None` for one that is no vertex.
    pub fn steps(&self) -> Vec<Vec<Option<VertexId>>> {
        let known = |&vertex: &VertexId| (vertex != NOWHERE).then_some(vertex);
        self.plan.paths.iter().map(|path| path.iter().map(known).collect()).collect()
    }

    pub fn validate(&self) -> proto::ValidateResponse {
        let violations = model::violations(self.problem, &self.plan);
        proto::ValidateResponse {
            violations: violations.into_iter().map(|violation| self.explain(violation)).collect(),
            sum_of_costs: self.plan.sum_of_costs(),
        }
    }

    /// The path at fault, if just one is.
    fn source(&self, violation: &Violation) -> Option<usize> {
        let &[agent] = &violation.agents[..] else { return None };
        self.sources[agent]
    }

    /// Adds what the checker cannot know: what the caller wrote for a step that is no vertex.
    fn explain(&self, violation: Violation) -> proto::validate_response::Violation {
        let given =
            self.source(&violation).and_then(|index| self.paths[index].steps.get(violation.step as usize));
        let Violation { agents, step, mut description } = violation;
        if let Some(Err(fault)) = given.map(|given| location::decode(&self.problem.map, Some(given))) {
            description += &format!(": the location {fault}");
        }
        proto::validate_response::Violation { agent_ids: agent_ids(self.problem, &agents), step, description }
    }
}

pub(super) fn agent_ids(problem: &Problem, agents: &[AgentId]) -> Vec<String> {
    agents.iter().map(|&agent| problem.agents[agent].id.clone()).collect()
}

pub fn encode(problem: &Problem, plan: &Plan, with_positions: bool) -> Vec<proto::Path> {
    let encode = |(agent, path): (AgentId, &model::Path)| proto::Path {
        agent_id: problem.agents[agent].id.clone(),
        cost: model::path_cost(path),
        steps: location::encode_path(&problem.map, path),
        positions: if with_positions { location::positions(&problem.map, path) } else { Vec::new() },
    };
    plan.paths.entries().map(encode).collect()
}
