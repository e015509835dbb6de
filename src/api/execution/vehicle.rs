//! One vehicle of a Dispatch call: where it is on its order, and its next message.

use tonic::Code;

use crate::api::proto::{self, dispatch_response};
use crate::api::{Error, limits};
use crate::execution::Clearance;
use crate::execution::vda5050::{MessageContext, OrderHeader, OrderPath};
use crate::model::{AgentId, Plan, Problem, Step};

/// A vehicle, checked against its path.
pub struct VehicleState<'d> {
    pub agent: AgentId,
    vehicle: &'d proto::Vehicle,
    path: OrderPath<'d>,
    /// The last node of its order that it has reached.
    at: usize,
    /// The last node of its base, which is VDA 5050's word for the released part of an order.
    base: Option<usize>,
}

impl<'d> VehicleState<'d> {
    pub fn new(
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
            let fault = "must be even, and 0 for an order that has not been sent";
            return Err(refuse("start_sequence_id", fault));
        }
        let path =
            OrderPath::new(&problem.map, &plan.paths[agent], start).filter(|_| order_update_id < u32::MAX);
        let path = path.ok_or_else(|| refuse("order_id", "has run out of numbers; begin a new order"))?;
        let departs = || {
            let fault = "are not the next nodes of its path; plan with them as its committed moves";
            refuse("base_node_ids", fault)
        };
        let base = base_sequence_id.map(|id| path.node(id).ok_or_else(departs)).transpose()?;
        let at = path.node(vehicle.last_node_sequence_id).filter(|&at| at <= base.unwrap_or(0));
        let at = at.ok_or_else(|| {
            refuse("last_node_sequence_id", "is not that of a released node, from start_sequence_id on")
        })?;
        let mut sent = vehicle.base_node_ids.iter().rev();
        if base.is_some_and(|base| !(at..=base).rev().all(|node| sent.next() == Some(&path.node_id(node)))) {
            return Err(departs());
        }
        Ok(Self { agent, vehicle, path, at, base })
    }

    pub fn reached(&self) -> Step {
        self.path.step_at(self.at)
    }

    /// `None` if there is nothing new to say.
    pub fn order(
        &self,
        problem: &Problem,
        stop_steps: &[Step],
        clearance: Clearance,
        dialect: MessageContext<'_>,
    ) -> Result<Option<dispatch_response::Order>, Error> {
        let (path, cleared) = (&self.path, self.path.node_at(clearance.step));
        if let Some(other) = clearance.waiting_for.filter(|_| self.base > Some(cleared)) {
            let fault = format!(
                "agent {:?} has been released to {:?}, where this plan has {:?} go first; is that one's progress missing or stale?",
                self.vehicle.agent_id,
                path.node_id(cleared + 1),
                problem.agents[other].id,
            );
            return Err(Error::new(Code::FailedPrecondition, fault));
        }
        let horizon_hash = path.horizon_hash(cleared);
        if self.base == Some(cleared) && self.vehicle.horizon_hash == horizon_hash {
            return Ok(None);
        }
        let vehicle = proto::Vehicle {
            base_sequence_id: Some(path.sequence_id(cleared)),
            base_node_ids: (self.at..=cleared).map(|node| path.node_id(node)).collect(),
            horizon_hash,
            order_update_id: self.base.map_or(0, |_| self.vehicle.order_update_id + 1),
            header_id: self.vehicle.header_id.wrapping_add(1),
            ..self.vehicle.clone()
        };
        let header = OrderHeader {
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
            json: path.message(header, [self.base.unwrap_or(0), cleared], dialect),
            stop_sequence_ids: stop_steps.iter().map(|&step| path.sequence_id(path.node_at(step))).collect(),
            vehicle: Some(vehicle),
        }))
    }
}
