//! Advance and Dispatch: a plan and how far each robot has got, and what the robots may do next.

use std::collections::HashMap;
use std::time::SystemTime;

use tonic::Code;

use super::paths::GivenPlan;
use super::proto::{self, VdaVersion, advance_response, dispatch_response};
use super::{Error, Limits, limits};
use crate::dispatch::vda5050::{Course, Dialect, Header, Version};
use crate::dispatch::{Clearance, Precedences};
use crate::formats::excerpt;
use crate::model::{AgentId, IdVec, Plan, Problem, path_cost};

pub fn precedences(problem: &Problem, plan: &Plan) -> Vec<proto::Precedence> {
    let id = |agent: AgentId| problem.agents[agent].id.clone();
    let all = Precedences::new(problem, plan);
    let encoded = all.iter().map(|(agent, precedence)| proto::Precedence {
        agent_id: id(agent),
        step: precedence.step,
        after_agent_id: id(precedence.after),
        after_step: precedence.after_step,
    });
    encoded.collect()
}

pub fn advance(
    mut problem: Problem,
    request: &proto::AdvanceRequest,
    limits: &Limits,
) -> Result<proto::AdvanceResponse, Error> {
    let plan = drivable(&mut problem, &request.paths, limits)?;
    let agents = listed(&problem, "progress", request.progress.iter().map(|progress| &progress.agent_id))?;
    let mut reached = IdVec::filled(0, plan.paths.len());
    for (index, (agent, progress)) in agents.into_iter().zip(&request.progress).enumerate() {
        let (step, last) = (progress.step, path_cost(&plan.paths[agent]));
        if step > last {
            let fault =
                format!("agent {:?} cannot be at step {step}: its path ends at {last}", progress.agent_id);
            return Err(Error::invalid(format_args!("progress[{index}].step"), fault));
        }
        reached[agent] = step;
    }
    let (precedences, id) =
        (Precedences::new(&problem, &plan), |agent: AgentId| problem.agents[agent].id.clone());
    let clearance = |agent| {
        let Clearance { step, waiting_for } = precedences.clearance(agent, &reached);
        advance_response::Clearance {
            agent_id: id(agent),
            step,
            waiting_for: waiting_for.map(id).unwrap_or_default(),
        }
    };
    Ok(proto::AdvanceResponse { clearances: plan.paths.ids().map(clearance).collect() })
}

/// An upper estimate of the memory that the answer takes.
pub fn weight_of_orders(request: &proto::DispatchRequest) -> usize {
    const BYTES_PER_NODE: usize = 2 << 10;
    request.paths.iter().map(|path| path.steps.len() + 1).sum::<usize>() * BYTES_PER_NODE
}

pub fn dispatch(
    mut problem: Problem,
    request: &proto::DispatchRequest,
    limits: &Limits,
) -> Result<proto::DispatchResponse, Error> {
    let dialect = dialect(request)?;
    let plan = drivable(&mut problem, &request.paths, limits)?;
    let agents = listed(&problem, "vehicles", request.vehicles.iter().map(|vehicle| &vehicle.agent_id))?;
    let (mut reached, mut drivers) = (IdVec::filled(0, plan.paths.len()), Vec::new());
    for (index, (agent, vehicle)) in agents.into_iter().zip(&request.vehicles).enumerate() {
        let driver = Driver::new(&problem, &plan, agent, vehicle, index)?;
        reached[agent] = driver.course.step_at(driver.at);
        drivers.push(driver);
    }
    let precedences = Precedences::new(&problem, &plan);
    let orders = drivers
        .iter()
        .map(|driver| driver.order(&problem, precedences.clearance(driver.agent, &reached), dialect));
    Ok(proto::DispatchResponse { orders: orders.filter_map(Result::transpose).collect::<Result<_, _>>()? })
}

/// A vehicle, checked against its path.
struct Driver<'d> {
    agent: AgentId,
    vehicle: &'d proto::Vehicle,
    course: Course<'d>,
    /// The nodes that it has reached, and at which its base ends.
    at: usize,
    base: Option<usize>,
}

impl<'d> Driver<'d> {
    fn new(
        problem: &'d Problem,
        plan: &Plan,
        agent: AgentId,
        vehicle: &'d proto::Vehicle,
        index: usize,
    ) -> Result<Self, Error> {
        let refuse = |field: &str, fault: &str| {
            let fault = format!("agent {:?}: {field} {fault}", vehicle.agent_id);
            Error::invalid(format_args!("vehicles[{index}].{field}"), fault)
        };
        let texts = [
            ("manufacturer", &vehicle.manufacturer),
            ("order_id", &vehicle.order_id),
            ("serial_number", &vehicle.serial_number),
        ];
        for (field, text) in texts {
            limits::check_id(format_args!("vehicles[{index}].{field}"), text)?;
            if text.is_empty() && field != "serial_number" {
                return Err(refuse(field, "is missing"));
            }
        }
        let &proto::Vehicle { start_sequence_id: start, base_sequence_id, order_update_id, .. } = vehicle;
        if !start.is_multiple_of(2) || (start > 0 && base_sequence_id.is_none()) {
            return Err(refuse(
                "start_sequence_id",
                "must be even, and 0 for an order that has not been sent",
            ));
        }
        let course =
            Course::new(&problem.map, &plan.paths[agent], start).filter(|_| order_update_id < u32::MAX);
        let course = course.ok_or_else(|| refuse("order_id", "has run out of numbers; begin a new order"))?;
        let base = base_sequence_id.map(|id| {
            let is_sent = |&node: &usize| {
                vehicle.base_node_id.is_empty() || vehicle.base_node_id == course.node_id(node)
            };
            let fault = "is not that node of its path; plan with the released nodes as its committed moves";
            course.node(id).filter(is_sent).ok_or_else(|| refuse("base_sequence_id", fault))
        });
        let base = base.transpose()?;
        let at = course.node(vehicle.last_node_sequence_id).filter(|&at| at <= base.unwrap_or(0));
        let at = at.ok_or_else(|| {
            refuse("last_node_sequence_id", "is not that of a released node, from start_sequence_id on")
        })?;
        Ok(Self { agent, vehicle, course, at, base })
    }

    /// `None` if there is nothing new to release.
    fn order(
        &self,
        problem: &Problem,
        clearance: Clearance,
        dialect: Dialect<'_>,
    ) -> Result<Option<dispatch_response::Order>, Error> {
        let (course, cleared) = (&self.course, self.course.node_at(clearance.step));
        if let Some(other) = clearance.waiting_for.filter(|_| self.base > Some(cleared)) {
            let fault = format!(
                "agent {:?} has been released to {:?}, where this plan has {:?} go first; plan with rules.reserve_committed",
                self.vehicle.agent_id,
                course.node_id(cleared + 1),
                problem.agents[other].id,
            );
            return Err(Error::new(Code::FailedPrecondition, fault));
        }
        if self.base == Some(cleared) {
            return Ok(None);
        }
        let vehicle = proto::Vehicle {
            base_sequence_id: Some(course.sequence_id(cleared)),
            base_node_id: course.node_id(cleared),
            order_update_id: self.base.map_or(0, |_| self.vehicle.order_update_id + 1),
            header_id: self.vehicle.header_id.wrapping_add(1),
            ..self.vehicle.clone()
        };
        let header = Header {
            header_id: vehicle.header_id,
            manufacturer: &vehicle.manufacturer,
            serial_number: if vehicle.serial_number.is_empty() {
                &vehicle.agent_id
            } else {
                &vehicle.serial_number
            },
            order_id: &vehicle.order_id,
            order_update_id: vehicle.order_update_id,
        };
        Ok(Some(dispatch_response::Order {
            json: course.message(header, [self.base.unwrap_or(0), cleared], dialect),
            stop_sequence_ids: course
                .nodes_of(&problem.agents[self.agent].stops)
                .map(|node| course.sequence_id(node))
                .collect(),
            vehicle: Some(vehicle),
        }))
    }
}

fn dialect(request: &proto::DispatchRequest) -> Result<Dialect<'_>, Error> {
    let version = match VdaVersion::try_from(request.version) {
        Ok(VdaVersion::Unspecified | VdaVersion::VdaVersion20) => Version::V2_0,
        Ok(VdaVersion::VdaVersion21) => Version::V2_1,
        Ok(VdaVersion::VdaVersion30) => Version::V3_0,
        Err(_) => return Err(Error::invalid("version", format!("there is no version {}", request.version))),
    };
    limits::check_id("vda_map_id", &request.vda_map_id)?;
    let given = Some(request.vda_map_id.as_str()).filter(|id| !id.is_empty());
    let map_id = given.or(super::problem::map_id(request.problem.as_ref())).unwrap_or("map");
    Ok(Dialect { version, map_id, now: SystemTime::now() })
}

/// The plan, if robots can drive it at their own pace.
fn drivable(problem: &mut Problem, paths: &[proto::Path], limits: &Limits) -> Result<Plan, Error> {
    problem.rules.forbid_rings = true;
    GivenPlan::decode(problem, paths, limits)?.into_valid_plan()
}

/// The agents that the entries of a list are about.
fn listed<'i>(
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
