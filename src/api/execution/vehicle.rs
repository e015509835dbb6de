//! One vehicle of a Dispatch call: where it is on its order, and its next message.

use std::time::{Duration, SystemTime};

use super::drivable::step_reached;
use crate::api::proto::{self, dispatch_response};
use crate::execution::Clearance;
use crate::execution::vda5050::{
    MessageHeader, OrderMessage, OrderPath, RobotState, Version, Whereabouts, is_near, locate, vertex_of,
    way_along,
};
use crate::formats::{MAX_ID_BYTES, excerpt};
use crate::model::{Action, AgentId, KeepOut, Plan, Point, Problem, Step};

/// What all the orders of one call have in common.
#[derive(Clone, Copy)]
pub struct OrderTerms<'t> {
    pub version: Version,
    /// The `mapId` of a node that is on no named floor.
    pub map_id: &'t str,
    pub now: SystemTime,
    pub max_horizon: usize,
    pub resend_after: Duration,
}

/// A vehicle, checked against its path.
pub struct VehicleState<'d> {
    problem: &'d Problem,
    pub agent: AgentId,
    pub vehicle: &'d proto::Vehicle,
    report: Option<RobotState>,
    path: OrderPath<'d>,
    /// The last node of its order that it has reached.
    at: usize,
    /// The last node of its base, which is VDA 5050's word for the released part of an order.
    base: Option<usize>,
    joined_at: Option<Point>,
}

impl<'d> VehicleState<'d> {
    /// Raises `reached` to the step that is sure, even if it then finds a fault. That begins with the field's name.
    pub fn new(
        problem: &'d Problem,
        plan: &Plan,
        agent: AgentId,
        vehicle: &'d proto::Vehicle,
        reached: &mut Step,
    ) -> Result<Self, String> {
        let &proto::Vehicle { start_sequence_id: start, base_sequence_id, order_update_id, .. } = vehicle;
        if !start.is_multiple_of(2) || (start > 0 && base_sequence_id.is_none()) {
            return Err("start_sequence_id must be even, and 0 for an order that has not been sent".into());
        }
        let path =
            OrderPath::new(&problem.map, &plan.paths[agent], start).filter(|_| order_update_id < u32::MAX);
        let path = path.ok_or("order_id has run out of numbers; begin a new order")?;
        const DEPARTS: &str =
            "base_node_ids are not the next nodes of its path; plan with them as its committed moves";
        let base = base_sequence_id.map(|id| path.node(id).ok_or(DEPARTS)).transpose()?;
        let at = path.node(vehicle.last_node_sequence_id).filter(|&at| at <= base.unwrap_or(0));
        let at =
            at.ok_or("last_node_sequence_id is not that of a released node, from start_sequence_id on")?;
        let mut sent = vehicle.base_node_ids.iter().rev();
        if base.is_some_and(|base| !(at..=base).rev().all(|node| sent.next() == Some(&path.node_id(node)))) {
            return Err(DEPARTS.into());
        }
        *reached = path.step_at(at);

        check_names(vehicle)?;
        let joined_at =
            vehicle.joined_at.map(|proto::Point { x, y }| Point { x, y }).filter(|_| base.is_some());
        let mut state = Self { problem, agent, vehicle, report: None, path, at, base, joined_at };
        if !vehicle.state.is_empty() {
            let report = RobotState::parse(vehicle.state.as_bytes());
            report.and_then(|report| state.take(report)).map_err(|fault| format!("state {fault}"))?;
        }
        *reached = step_reached(problem, plan, agent, state.path.step_at(state.at), vehicle.has_left)
            .map_err(|fault| format!("has_left: {fault}"))?;
        Ok(state)
    }

    /// Progress counts only under the order's own id, and with the id that the order has for that node.
    fn take(&mut self, report: RobotState) -> Result<(), String> {
        let reached =
            report.reached(&self.vehicle.order_id).filter(|&id| id > self.path.sequence_id(self.at));
        match (self.base, reached) {
            (None, _) => self.joined_at = self.start_of(&report)?,
            (Some(base), Some(sequence_id)) => {
                let is_named = |&node: &usize| node <= base && self.path.node_id(node) == report.last_node_id;
                let node = self.path.node(sequence_id).filter(is_named).or(Some(self.at).filter(is_named));
                let fault = || {
                    format!(
                        "has it at {}, which is not the node {sequence_id} of its base",
                        excerpt(&report.last_node_id)
                    )
                };
                self.at = node.ok_or_else(fault)?;
            }
            (Some(_), None) => {}
        }
        self.report = Some(report);
        Ok(())
    }

    /// For a new order, where the robot is if not at the first node. It must be near that, or on a committed first move.
    fn start_of(&self, report: &RobotState) -> Result<Option<Point>, String> {
        let (map, agent, start) =
            (&self.problem.map, &self.problem.agents[self.agent], self.path.vertices[0]);
        let found = locate(map, report, &agent.body.vehicle_type, agent.loaded);
        let first = agent.committed.iter().copied().find(|&next| next != start).unwrap_or(start);
        match (found, is_near(map, report, [start, first], &agent.body.vehicle_type)) {
            (Whereabouts::At(vertex), _) if vertex == start => Ok(None),
            (Whereabouts::Unknown, _) => Ok(None),
            (Whereabouts::At(_) | Whereabouts::Between(..), Some(true)) => {
                Ok(report.pose().map(|(point, _)| point))
            }
            (Whereabouts::Between(..), _) => Err(format!(
                "has it {}; plan with the first as its start, and the second as its committed move",
                found.describe(map)
            )),
            _ => {
                Err(format!("has it {}, but its path begins at {}", found.describe(map), map.describe(start)))
            }
        }
    }

    /// Says so if its base goes where the plan has another go first.
    pub fn overreach(&self, clearance: Clearance) -> Option<String> {
        let cleared = self.path.node_at(clearance.step);
        let other = clearance.waiting_for.filter(|_| self.base > Some(cleared))?;
        Some(format!(
            "it has been released to {:?}, where this plan has {:?} go first; is that one's progress missing or stale?",
            self.path.node_id(cleared + 1),
            self.problem.agents[other].id,
        ))
    }

    /// The node up to which it is released, if it is cleared to this step.
    pub fn base_end(&self, step: Step, keep_out: Option<&KeepOut>) -> usize {
        let (sent, cleared, vertices) =
            (self.base.unwrap_or(0), self.path.node_at(step), &self.path.vertices);
        let is_barred = |&node: &usize| {
            keep_out.is_some_and(|it| it.bars(Action { from: vertices[node], to: vertices[node + 1] }))
        };
        let Some(last) = (sent..cleared).find(is_barred) else { return cleared.max(sent) };
        let no_waiting = &self.problem.map.restrictions().no_waiting;
        (sent..=last).rfind(|&node| !no_waiting.contains(&vertices[node])).unwrap_or(sent)
    }

    /// `None` if there is nothing new to say. A robot gets no update before it has shown the last message.
    pub fn order(
        &self,
        base: usize,
        stop_steps: &[Step],
        terms: OrderTerms<'_>,
    ) -> Result<Option<dispatch_response::Order>, String> {
        let (given, path) = (self.vehicle, &self.path);
        let header = MessageHeader {
            header_id: given.header_id.wrapping_add(1),
            timestamp: terms.now,
            version: terms.version,
            manufacturer: &given.manufacturer,
            serial_number: if given.serial_number.is_empty() {
                &given.agent_id
            } else {
                &given.serial_number
            },
        };
        let mut vehicle = proto::Vehicle {
            last_node_sequence_id: path.sequence_id(self.at),
            header_id: header.header_id,
            joined_at: self.joined_at.map(|Point { x, y }| proto::Point { x, y }),
            state: String::new(),
            ..given.clone()
        };
        let is_shown =
            self.report.as_ref().is_some_and(|report| report.shows(&given.order_id, given.order_update_id));
        let is_pending = self.base.is_some() && !given.unconfirmed.is_empty() && !is_shown;
        let json = match is_pending {
            true => header
                .resend(&given.unconfirmed, terms.resend_after)
                .map_err(|fault| format!("unconfirmed {fault}"))?,
            false => self.update(&mut vehicle, base, header, terms),
        };
        Ok(json.map(|json| {
            vehicle.unconfirmed =
                if is_pending || self.report.is_some() { json.clone() } else { String::new() };
            let stop_sequence_ids =
                stop_steps.iter().map(|&step| path.sequence_id(path.node_at(step))).collect();
            dispatch_response::Order { json, stop_sequence_ids, vehicle: Some(vehicle) }
        }))
    }

    fn update(
        &self,
        vehicle: &mut proto::Vehicle,
        base: usize,
        header: MessageHeader<'_>,
        terms: OrderTerms<'_>,
    ) -> Option<String> {
        let (path, first) = (&self.path, self.base.unwrap_or(0));
        let last = base.saturating_add(terms.max_horizon).min(path.vertices.len() - 1);
        let horizon_hash = path.horizon_hash(base, last);
        if self.base == Some(base) && vehicle.horizon_hash == horizon_hash {
            return None;
        }
        (vehicle.base_sequence_id, vehicle.horizon_hash) = (Some(path.sequence_id(base)), horizon_hash);
        vehicle.base_node_ids = (self.at..=base).map(|node| path.node_id(node)).collect();
        vehicle.order_update_id = self.base.map_or(0, |_| vehicle.order_update_id + 1);
        let message = OrderMessage {
            header,
            order_id: &vehicle.order_id,
            order_update_id: vehicle.order_update_id,
            map: &self.problem.map,
            map_id: terms.map_id,
            vehicle_type: &self.problem.agents[self.agent].body.vehicle_type,
            vertices: &path.vertices[first..=last],
            first_sequence_id: path.sequence_id(first),
            released: base + 1 - first,
            joined_at: self.joined_at,
            stop: None,
        };
        Some(message.to_json())
    }
}

fn check_names(vehicle: &proto::Vehicle) -> Result<(), String> {
    let proto::Vehicle { manufacturer, order_id, serial_number, .. } = vehicle;
    for (field, text) in
        [("manufacturer", manufacturer), ("order_id", order_id), ("serial_number", serial_number)]
    {
        if text.len() > MAX_ID_BYTES {
            return Err(format!("{field} is over the limit of {MAX_ID_BYTES} bytes"));
        }
        if text.is_empty() && field != "serial_number" {
            return Err(format!("{field} is missing"));
        }
    }
    Ok(())
}

/// Where a vehicle may be, whatever the plan says: on the base that it was sent, and where it reports.
pub fn footprint(problem: &Problem, vehicle: &proto::Vehicle) -> Vec<Action> {
    let map = &problem.map;
    let base = Vec::from_iter(vehicle.base_node_ids.iter().filter_map(|id| vertex_of(map, id)));
    let widest = || problem.agents.iter().map(|agent| agent.body.radius).fold(0.0, f64::max);
    let report = RobotState::parse(vehicle.state.as_bytes()).ok();
    let reported =
        report.into_iter().flat_map(|report| locate(map, &report, "", false).footprint(map, widest()));
    way_along(map, &base).into_iter().chain(reported).collect()
}
