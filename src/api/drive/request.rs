//! A Drive stream's requests, checked.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use crate::api::limits::{MAX_BODIES, MAX_STOPS, MAX_WEIGHT};
use crate::api::proto::problem::Map as Source;
use crate::api::{Error, Limits, Refusal, problem, proto};
use crate::fleet::{Changes, NewTask};
use crate::formats::MAX_ID_BYTES;
use crate::model::{AnyOf, Map, Problem, Stop};

/// The types that one task may name.
const MAX_TYPES: usize = 64;

/// What the caller asked for. `None` leaves the choice to the server.
#[derive(Clone, Copy)]
pub struct RequestedDrive {
    pub time_limit: Option<Duration>,
    pub first_time_limit: Option<Duration>,
    pub lockstep: bool,
    pub max_released: usize,
    pub seed: u64,
}

pub fn options(given: &proto::DriveOptions, longest: Duration) -> Result<RequestedDrive, Error> {
    let time = |field, given: Option<pbjson_types::Duration>| match given.map(Duration::try_from).transpose()
    {
        Err(_) => Err(Error::invalid(field, "must not be negative")),
        Ok(Some(time)) if time > longest => Err(Error::over_time_limit(field, time, longest)),
        Ok(time) => Ok(time),
    };
    Ok(RequestedDrive {
        time_limit: time("options.time_limit", given.time_limit)?,
        first_time_limit: time("options.first_time_limit", given.first_time_limit)?,
        lockstep: given.lockstep,
        max_released: if given.max_released == 0 { 3 } else { given.max_released as usize },
        seed: given.seed,
    })
}

/// What a stream's first request settles for all the later ones.
pub struct DriveDecoder {
    /// For each agent that has none of its own.
    body: Option<proto::Body>,
    /// For a body that gives no radius.
    radius: Option<f64>,
    limits: Limits,
    max_open_tasks: usize,
}

impl DriveDecoder {
    pub fn new(
        first: &proto::Problem,
        radius: Option<f64>,
        limits: Limits,
        max_open_tasks: usize,
    ) -> Result<Self, Error> {
        check_for_drive(first)?;
        Ok(Self { body: first.body.clone(), radius, limits, max_open_tasks })
    }

    /// `fleet` has the robots so far. The request's problem and options have been taken out, if it is the first.
    pub fn changes(
        &self,
        request: proto::DriveRequest,
        fleet: &Problem,
        open_tasks: usize,
    ) -> Result<Changes, Error> {
        let proto::DriveRequest {
            problem,
            options,
            tasks,
            cancelled_task_ids,
            progress,
            agents,
            removed_agent_ids,
            closures,
        } = request;
        if problem.is_some() || options.is_some() {
            let field = if problem.is_some() { "problem" } else { "options" };
            return Err(Error::invalid(
                field,
                "may be in the first request only; open another stream to change it",
            ));
        }
        if let Some(index) = agents.iter().position(|agent| agent.id.is_empty()) {
            return Err(Error::invalid(
                format_args!("agents[{index}].id"),
                "an agent that joins or is replaced needs an id",
            ));
        }
        let joining = self
            .decode(proto::Problem { agents, ..Default::default() }, fleet)
            .map_err(|it| it.moved_to(""))?;
        if !joining.agents.is_empty() {
            self.check_fleet(fleet, &joining, &removed_agent_ids)?;
        }
        let closed = closures.map(|given| {
            self.decode(proto::Problem { closures: given.closures, ..Default::default() }, fleet)
        });
        let closed = closed.transpose().map_err(|error| error.moved_to("closures."))?;

        let (mut room, mut choices) = (self.max_open_tasks.saturating_sub(open_tasks), 0);
        let task = |given: proto::Task| {
            let full =
                || format!("the stream has its limit of {} open tasks (max_open_tasks)", self.max_open_tasks);
            let checked = if room == 0 { Err(full()) } else { task(&fleet.map, &given, &mut choices) };
            room -= usize::from(checked.is_ok());
            checked.map_err(|fault| (given.id, fault))
        };
        Ok(Changes {
            progress: progress.into_iter().map(|report| (report.agent_id, report.steps)).collect(),
            cancelled: cancelled_task_ids,
            removed: removed_agent_ids,
            agents: joining.agents.to_vec(),
            closures: closed.map(|closed| (closed.closures, closed.closures_by_type)),
            tasks: tasks.into_iter().map(task).collect(),
        })
    }

    /// Checks some part of a problem on the stream's map.
    fn decode(&self, mut part: proto::Problem, fleet: &Problem) -> Result<Problem, Error> {
        check_for_drive(&part)?;
        (part.map, part.body) = (Some(Source::MapId(String::new())), self.body.clone());
        self.radius.into_iter().for_each(|radius| problem::give_radius(&mut part, radius));
        problem::decode(Some(&part), &self.limits, |_| Ok(Arc::clone(&fleet.map)))
    }

    fn check_fleet(&self, fleet: &Problem, joining: &Problem, removed: &[String]) -> Result<(), Error> {
        let leaving =
            HashSet::<&String>::from_iter(joining.agents.iter().map(|agent| &agent.id).chain(removed));
        let agents =
            fleet.agents.iter().filter(|agent| !leaving.contains(&agent.id)).chain(joining.agents.iter());
        self.limits.check_agents("agents", agents.clone().count())?;
        let mut bodies = Vec::new();
        for agent in agents {
            if !bodies.contains(&&agent.body) {
                bodies.push(&agent.body);
            }
        }
        let fault = format!("the fleet would be over the limit of {MAX_BODIES} different bodies");
        if bodies.len() > MAX_BODIES {
            Err(Error::invalid("agents", fault).because(Refusal::Limit))
        } else {
            Ok(())
        }
    }
}

/// Refuses what means something in Solve, and would be dropped here.
fn check_for_drive(problem: &proto::Problem) -> Result<(), Error> {
    if let Some(index) =
        problem.agents.iter().position(|agent| agent.goal.is_some() || !agent.stops.is_empty())
    {
        let fault = "in Drive an agent has no goal and no stops; send its work as a task with its agent_id";
        return Err(Error::invalid(format_args!("problem.agents[{index}]"), fault));
    }
    if let Some(index) = problem.agents.iter().position(|agent| agent.weight > 1) {
        let fault = "in Drive an agent has no weight; give that to its tasks";
        return Err(Error::invalid(format_args!("problem.agents[{index}].weight"), fault));
    }
    match problem.closures.iter().position(|closure| closure.from_step > 0 || closure.until_step.is_some()) {
        Some(index) => {
            let fault = "in Drive a closure has no steps; it holds until the closures are replaced";
            Err(Error::invalid(format_args!("problem.closures[{index}]"), fault))
        }
        None => Ok(()),
    }
}

/// The task, or why it is refused. `choices` counts the locations of all sets in the request so far.
pub fn task(map: &Map, given: &proto::Task, choices: &mut usize) -> Result<NewTask, String> {
    let proto::Task { id, stops, agent_id, types, weight } = given;
    let counts = [
        ("id", id.len(), 1, MAX_ID_BYTES, "bytes"),
        ("agent_id", agent_id.len(), 0, MAX_ID_BYTES, "bytes"),
        ("stops", stops.len(), 1, MAX_STOPS, "stops"),
        ("types", types.len(), 0, MAX_TYPES, "types"),
        ("weight", *weight as usize, 0, MAX_WEIGHT as usize, "as its weight"),
    ];
    if let Some((field, count, least, most, things)) =
        counts.into_iter().find(|it| !(it.2..=it.3).contains(&it.1))
    {
        return Err(format!("{field}: a task has from {least} to {most} {things}, not {count}"));
    }
    let stop = |(index, given)| {
        let stop = problem::stop(map, given, choices)
            .map_err(|(field, fault)| format!("stops[{index}].{field} {fault}"))?;
        let may_stay = |at: &_| stop.dwell == 0 || !map.restrictions().no_waiting.contains(at);
        let fault =
            || format!("stops[{index}] dwells at {}, where no robot may wait", stop.place.describe(map));
        let place = AnyOf::new(stop.place.iter().copied().filter(may_stay)).ok_or_else(fault)?;
        Ok(Stop { place, ..stop })
    };
    let vehicle_type =
        |name: &String| problem::vehicle_type(map, name).map_err(|fault| format!("types: {fault}"));
    Ok(NewTask {
        id: id.clone(),
        stops: stops.iter().enumerate().map(stop).collect::<Result<_, String>>()?,
        robot: Some(agent_id.clone()).filter(|id| !id.is_empty()),
        types: types.iter().map(vehicle_type).collect::<Result<_, _>>()?,
        weight: *weight,
    })
}
