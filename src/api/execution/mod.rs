//! Advance and Dispatch: a plan and how far each robot has got, and what the robots may do next.

mod vehicle;

use std::collections::{HashMap, HashSet};
use std::time::SystemTime;

use prost::Message;
use vehicle::VehicleState;

use super::error::accepted;
use super::paths::GivenPlan;
use super::proto::{self, VdaVersion, advance_response};
use super::{Error, Limits, limits};
use crate::execution::vda5050::{MessageContext, Version};
use crate::execution::{Clearance, Precedences};
use crate::formats::excerpt;
use crate::model::{self, AgentId, Closure, IdVec, Plan, Problem, Step, last_step};

/// Adds to `warnings` what they cannot ensure.
pub fn precedences(problem: &Problem, plan: &Plan, warnings: &mut Vec<String>) -> Vec<proto::Precedence> {
    let id = |agent: AgentId| problem.agents[agent].id.clone();
    let all = Precedences::new(problem, plan);
    warnings.extend(all.hazard().into_iter().chain(all.forced_waits()));
    let encoded = all.iter().map(|(agent, precedence)| proto::Precedence {
        agent_id: id(agent),
        step: precedence.step.0,
        after_agent_id: id(precedence.after),
        after_step: precedence.after_step.min(last_step(&plan.paths[precedence.after])).0,
    });
    encoded.collect()
}

pub fn advance(
    mut problem: Problem,
    request: &proto::AdvanceRequest,
    limits: &Limits,
) -> Result<proto::AdvanceResponse, Error> {
    let (plan, _) = drivable(&mut problem, &request.paths, limits)?;
    let agents =
        listed_agents(&problem, "progress", request.progress.iter().map(|progress| &progress.agent_id))?;
    let mut reached = IdVec::filled(Step(0), plan.paths.len());
    for (index, (agent, progress)) in agents.into_iter().zip(&request.progress).enumerate() {
        let (step, last) = (progress.step, last_step(&plan.paths[agent]));
        if step > last.0 {
            let fault =
                format!("agent {:?} cannot be at step {step}: its path ends at {last}", progress.agent_id);
            return Err(Error::invalid(format_args!("progress[{index}].step"), fault));
        }
        reached[agent] = step_reached(&problem, &plan, agent, Step(step), progress.has_left)
            .map_err(|fault| Error::invalid(format_args!("progress[{index}].has_left"), fault))?;
    }
    let precedences = safe_precedences(&problem, &plan)?;
    let id = |agent: AgentId| problem.agents[agent].id.clone();
    let clearance = |agent| {
        let Clearance { step, waiting_for } = precedences.clearance(agent, &reached);
        let waiting_for = waiting_for.map(id).unwrap_or_default();
        advance_response::Clearance { agent_id: id(agent), step: step.0, waiting_for }
    };
    Ok(proto::AdvanceResponse { clearances: plan.paths.ids().map(clearance).collect() })
}

/// An upper estimate of the memory that the answer takes.
pub fn size_of_orders(request: &proto::DispatchRequest) -> usize {
    const BYTES_PER_NODE: usize = 512;
    /// An id is written in its node and twice in each of two edges, and a string doubles as it grows.
    const COPIES_OF_ID: usize = 10;
    let size =
        |path: &proto::Path| (path.steps.len() + 1) * BYTES_PER_NODE + path.encoded_len() * COPIES_OF_ID;
    request.paths.iter().map(size).sum()
}

pub fn dispatch(
    mut problem: Problem,
    request: &proto::DispatchRequest,
    limits: &Limits,
) -> Result<proto::DispatchResponse, Error> {
    let dialect = dialect(request)?;
    let (plan, given_stop_steps) = drivable(&mut problem, &request.paths, limits)?;
    let agents =
        listed_agents(&problem, "vehicles", request.vehicles.iter().map(|vehicle| &vehicle.agent_id))?;
    let (mut reached, mut states) = (IdVec::filled(Step(0), plan.paths.len()), Vec::new());
    for (index, (agent, vehicle)) in agents.into_iter().zip(&request.vehicles).enumerate() {
        let state = VehicleState::new(&problem, &plan, agent, vehicle, index)?;
        reached[agent] = step_reached(&problem, &plan, agent, state.reached(), vehicle.has_left)
            .map_err(|fault| Error::invalid(format_args!("vehicles[{index}].has_left"), fault))?;
        states.push(state);
    }
    let precedences = safe_precedences(&problem, &plan)?;
    let orders = states.iter().map(|state| {
        let agent = state.agent;
        let stop_steps = Some(given_stop_steps[agent].clone()).filter(|given| !given.is_empty());
        let stop_steps = stop_steps
            .unwrap_or_else(|| model::stop_steps(&problem, &problem.agents[agent], &plan.paths[agent]));
        state.order(&problem, &stop_steps, precedences.clearance(agent, &reached), dialect)
    });
    Ok(proto::DispatchResponse { orders: orders.filter_map(Result::transpose).collect::<Result<_, _>>()? })
}

fn dialect(request: &proto::DispatchRequest) -> Result<MessageContext<'_>, Error> {
    let version = match VdaVersion::try_from(request.version) {
        Ok(VdaVersion::Unspecified | VdaVersion::VdaVersion20) => Version::V2_0,
        Ok(VdaVersion::VdaVersion21) => Version::V2_1,
        Ok(VdaVersion::VdaVersion30) => Version::V3_0,
        Err(_) => {
            let known = accepted(VdaVersion::as_str_name);
            return Err(Error::invalid(
                "version",
                format!("there is no version {}; {known}", request.version),
            ));
        }
    };
    limits::check_id("vda_map_id", &request.vda_map_id)?;
    let given = Some(request.vda_map_id.as_str()).filter(|id| !id.is_empty());
    let map_id = given.or(super::problem::map_id(request.problem.as_ref())).unwrap_or("map");
    Ok(MessageContext { version, map_id, now: SystemTime::now() })
}

fn safe_precedences<'p>(problem: &'p Problem, plan: &'p Plan) -> Result<Precedences<'p>, Error> {
    let precedences = Precedences::new(problem, plan);
    precedences.hazard().map_or(Ok(precedences), |hazard| Err(Error::invalid("paths", hazard)))
}

/// The plan and the stop steps that it came with, if robots can drive it at their own pace.
fn drivable(
    problem: &mut Problem,
    paths: &[proto::Path],
    limits: &Limits,
) -> Result<(Plan, IdVec<AgentId, Vec<Step>>), Error> {
    (problem.rules.forbid_rings, problem.rules.reserve_committed) = (true, true);
    let given = GivenPlan::decode(problem, paths, limits)?;
    let (plan, stop_steps) = given.into_valid_plan()?;
    // Such a robot may arrive at any time, so it must avoid every place that is ever closed to it.
    let parts =
        |closures: &Vec<Closure>| HashSet::<_>::from_iter(closures.iter().map(|it| (it.vertex, it.toward)));
    let for_all = parts(&problem.closures);
    let by_type: HashMap<_, _> =
        problem.closures_by_type.iter().map(|(name, own)| (name, parts(own))).collect();
    for (agent, path) in problem.agents.iter().zip(plan.paths.iter()) {
        let own = by_type.get(&agent.body.vehicle_type);
        let is_closed = |part| for_all.contains(&part) || own.is_some_and(|own| own.contains(&part));
        let mut moves = path.array_windows().skip(agent.committed.len()).filter(|[from, to]| from != to);
        if let Some(&[_, to]) =
            moves.find(|&&[from, to]| is_closed((to, None)) || is_closed((from, Some(to))))
        {
            let fault = format!(
                "agent {:?} must be on time to get to {}, and a robot at its own pace may not be; \
                 close it for good and plan again, or leave the closure out of this call",
                agent.id,
                problem.map.describe(to)
            );
            return Err(Error::invalid("problem.closures", fault));
        }
    }
    Ok((plan, stop_steps))
}

/// The step that an agent has reached. Leaving the map counts as one step more.
fn step_reached(
    problem: &Problem,
    plan: &Plan,
    agent: AgentId,
    step: Step,
    has_left: bool,
) -> Result<Step, String> {
    let may_leave = problem.agents[agent].leaves(problem.rules) && step == last_step(&plan.paths[agent]);
    let fault = || {
        format!("agent {:?} can leave only at its last step, with leave_at_goal", problem.agents[agent].id)
    };
    if has_left && !may_leave { Err(fault()) } else { Ok(step + u32::from(has_left)) }
}

/// The agents that the entries of a list are about.
fn listed_agents<'i>(
    problem: &Problem,
    list: &str,
    ids: impl Iterator<Item = &'i String>,
) -> Result<Vec<AgentId>, Error> {
    let mut unlisted: HashMap<_, _> =
        problem.agents.entries().map(|(id, agent)| (agent.id.as_str(), Some(id))).collect();
    let agent = |(index, id): (usize, &str)| {
        let refuse = |fault| Error::invalid(format_args!("{list}[{index}].agent_id"), fault);
        let agent = unlisted
            .get_mut(id)
            .ok_or_else(|| refuse(format!("the problem has no agent {}", excerpt(id))))?;
        agent.take().ok_or_else(|| refuse(format!("agent {id:?} is listed twice")))
    };
    ids.map(String::as_str).enumerate().map(agent).collect()
}
