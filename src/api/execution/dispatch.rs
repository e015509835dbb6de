//! Dispatch: each vehicle's next order. One at fault is held, and the rest are kept clear of it.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use prost::Message;

use super::drivable::{drivable, most_released, safe_precedences};
use super::vehicle::{OrderTerms, VehicleState, footprint};
use crate::api::error::accepted;
use crate::api::proto::dispatch_response::Hold;
use crate::api::proto::{self, VdaVersion};
use crate::api::{Error, Limits, limits, problem};
use crate::execution::vda5050::{Radii, Version};
use crate::formats::excerpt;
use crate::model::{self, AgentId, IdVec, KeepOut, Problem, Step};

const RESEND_AFTER: Duration = Duration::from_secs(1);

/// An estimate of the memory that the answer takes. A site's curves and actions come on top.
pub fn size_of_orders(request: &proto::DispatchRequest) -> usize {
    const BYTES_PER_NODE: usize = 1024;
    /// An id is written in its node and twice in each of two edges, and a string doubles as it grows.
    const COPIES_OF_ID: usize = 10;
    let most = most_released(request.max_released)
        .saturating_add(request.max_horizon.map_or(usize::MAX, |it| it as usize));
    let size = |path: &proto::Path| {
        (path.steps.len().min(most) + 1) * BYTES_PER_NODE + path.encoded_len() * COPIES_OF_ID
    };
    request.paths.iter().map(size).sum()
}

pub fn dispatch(
    mut problem: Problem,
    request: &proto::DispatchRequest,
    limits: &Limits,
) -> Result<proto::DispatchResponse, Error> {
    let terms = terms(request)?;
    limits.check_agents("vehicles", request.vehicles.len())?;
    let (plan, given_stop_steps) = drivable(&mut problem, &request.paths, limits)?;
    let (problem, precedences) = (&problem, safe_precedences(&problem, &plan)?);
    let mut radii = Vec::from_iter(problem.agents.iter().map(|agent| agent.body.radius));
    radii.sort_by(f64::total_cmp);
    radii.dedup();
    let [narrowest, widest] = [radii.first(), radii.last()].map(|radius| radius.copied().unwrap_or(0.0));
    let keep_outs = radii.into_iter().map(|radius| (radius, KeepOut::default())).collect();
    let mut holds = Holds { problem, widest, keep_outs, list: Vec::new() };

    let mut listed = HashMap::<_, usize>::new();
    request.vehicles.iter().for_each(|vehicle| *listed.entry(&vehicle.agent_id).or_default() += 1);
    let agents = HashMap::<_, _>::from_iter(problem.agents.entries().map(|(id, agent)| (&agent.id, id)));
    let (mut reached, mut states) = (IdVec::filled(Step(0), plan.paths.len()), Vec::new());
    for (index, vehicle) in request.vehicles.iter().enumerate() {
        let agent = agents.get(&vehicle.agent_id).copied();
        let state = match agent {
            None => Err(format!("agent_id: the problem has no agent {}", excerpt(&vehicle.agent_id))),
            Some(_) if listed[&vehicle.agent_id] > 1 => Err("agent_id is listed twice".into()),
            Some(agent) => {
                let radii = Radii { own: problem.agents[agent].body.radius, narrowest, widest };
                VehicleState::new(problem, &plan, (agent, radii), vehicle, &mut reached[agent])
            }
        };
        match state {
            Ok(state) => {
                if state.strays {
                    holds.keep_clear(vehicle, agent);
                }
                states.push(state);
            }
            Err(fault) => holds.add(vehicle, agent, format!("vehicles[{index}].{fault}")),
        }
    }

    let mut cleared = Vec::new();
    for state in states {
        match state.overreach(precedences.clearance(state.agent, &reached)) {
            Some(fault) => holds.add(state.vehicle, Some(state.agent), fault),
            None => cleared.push((
                precedences.bounded(state.agent, &reached, most_released(request.max_released)),
                state,
            )),
        }
    }
    let mut orders = Vec::new();
    for (clearance, state) in cleared {
        let agent = state.agent;
        let stop_steps = Some(given_stop_steps[agent].clone()).filter(|given| !given.is_empty());
        let stop_steps = stop_steps
            .unwrap_or_else(|| model::stop_steps(problem, &problem.agents[agent], &plan.paths[agent]));
        let (base, vehicle) = (state.base_end(clearance.step, holds.keep_out(agent)), state.vehicle);
        match state.order(base, &stop_steps, terms) {
            Ok(order) => orders.extend(order),
            // Its base is as planned, so the others need not know.
            Err(reason) => holds.list.push(Hold { agent_id: vehicle.agent_id.clone(), reason }),
        }
    }
    Ok(proto::DispatchResponse { orders, holds: holds.list })
}

struct Holds<'p> {
    problem: &'p Problem,
    widest: f64,
    /// What is closed to robots of each radius.
    keep_outs: Vec<(f64, KeepOut)>,
    list: Vec<Hold>,
}

impl Holds<'_> {
    fn add(&mut self, vehicle: &proto::Vehicle, agent: Option<AgentId>, reason: String) {
        self.keep_clear(vehicle, agent);
        self.list.push(Hold { agent_id: vehicle.agent_id.clone(), reason });
    }

    /// A vehicle that is no agent counts as one of the widest.
    fn keep_clear(&mut self, vehicle: &proto::Vehicle, agent: Option<AgentId>) {
        let radius = agent.map_or(self.widest, |agent| self.problem.agents[agent].body.radius);
        let footprint = footprint(&self.problem.map, vehicle, radius);
        for (radius, keep_out) in &mut self.keep_outs {
            keep_out.add(self.problem, &footprint, *radius);
        }
    }

    fn keep_out(&self, agent: AgentId) -> Option<&KeepOut> {
        let own = self.problem.agents[agent].body.radius;
        self.keep_outs.iter().find(|&&(radius, _)| radius == own).map(|(_, keep_out)| keep_out)
    }
}

fn terms(request: &proto::DispatchRequest) -> Result<OrderTerms<'_>, Error> {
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
    let resend_after = request.resend_after.map_or(Ok(RESEND_AFTER), Duration::try_from);
    Ok(OrderTerms {
        version,
        map_id: given.or(problem::map_id(request.problem.as_ref())).unwrap_or("map"),
        now: SystemTime::now(),
        max_horizon: request.max_horizon.map_or(usize::MAX, |most| most as usize),
        resend_after: resend_after.map_err(|_| Error::invalid("resend_after", "must not be negative"))?,
    })
}
