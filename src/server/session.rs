//! One Drive stream's fleet, and the work of each answer. It needs no runtime.

use std::time::{Duration, Instant};

use super::catalogue::ranker_mismatch;
use super::policy::Policy;
use super::treatment::Treatment;
use crate::api::drive::{DriveDecoder, RequestedDrive};
use crate::api::{self, Error, answer, proto, warnings};
use crate::budget::Budget;
use crate::fleet::{DriveAnswer, DriveSettings, Driver};
use crate::model::{Agent, Plan, Problem};
use crate::planner::{Options, Planner};

/// What is kept back from each answer's time to release, check and encode it: once, and for each robot.
const DELIVERY: [Duration; 2] = [Duration::from_micros(500), Duration::from_micros(2)];

/// Of one request.
const MOST_WARNINGS: usize = 20;

pub struct DriveSession {
    pub driver: Driver,
    decoder: DriveDecoder,
    pub treatment: Treatment,
    lockstep: bool,
    /// That of the next answer, and that of all later ones.
    pub time_limit: Duration,
    usual_time_limit: Duration,
    /// What only the first answer has to deal with.
    first_agents: Vec<Agent>,
    first_warnings: Vec<String>,
}

impl DriveSession {
    /// `radius` is for robots that join, and give none.
    pub fn new(
        given: &proto::Problem,
        problem: Problem,
        asked: RequestedDrive,
        treatment: Treatment,
        (policy, radius): (&Policy, Option<f64>),
    ) -> Result<Self, Error> {
        let decoder = DriveDecoder::new(given, radius, policy.limits, policy.max_open_tasks)?;
        let standing = Plan { paths: problem.agents.iter().map(|agent| vec![agent.start]).collect() };
        let mut first_warnings = warnings::of_request(&problem.map, given);
        first_warnings.extend(warnings::of_plan(
            &problem,
            &standing,
            Instant::now() + Duration::from_millis(1),
        ));
        let Treatment { selection, guidance, .. } = treatment.clone();
        first_warnings.extend(ranker_mismatch(&selection, &problem.map, policy.settings));
        let RequestedDrive { lockstep, max_released, seed, .. } = asked;
        first_warnings.extend(treatment.guidance_warning(problem.agents.len(), Some(lockstep)));
        let solver = Options { settings: policy.settings, selection, guidance, seed, ..Options::default() };
        let usual_time_limit = asked.time_limit.unwrap_or(policy.drive_time_limit).min(policy.max_time_limit);
        Ok(Self {
            first_agents: problem.agents.to_vec(),
            driver: Driver::new(problem, DriveSettings { lockstep, max_released, solver, most_work: None }),
            time_limit: asked.first_time_limit.unwrap_or(usual_time_limit),
            usual_time_limit,
            decoder,
            treatment,
            lockstep,
            first_warnings,
        })
    }

    pub fn robots(&self) -> usize {
        self.first_agents.len() + self.driver.problem().agents.len()
    }

    /// When the planning for a request that came at `arrival` must end.
    pub fn deadline(&self, arrival: Instant) -> Instant {
        let delivery = DELIVERY[0] + DELIVERY[1] * self.robots() as u32;
        arrival + self.time_limit - delivery.min(self.time_limit / 2)
    }

    pub fn answer(
        &mut self,
        request: proto::DriveRequest,
        planner: &Planner,
        budget: &Budget,
    ) -> Result<DriveAnswer, Error> {
        let has_agents = !(request.agents.is_empty()
            && request.removed_agent_ids.is_empty()
            && request.progress.is_empty());
        if has_agents && !self.first_agents.is_empty() {
            let fault = "the first request has its agents in its problem, and no progress, removed_agent_ids or further agents";
            return Err(Error::invalid("problem.agents", fault));
        }
        let mut changes = self.decoder.changes(request, self.driver.problem(), self.driver.open_tasks())?;
        changes.agents.append(&mut self.first_agents);
        let mut answer = self.driver.answer(changes, planner, budget)?;
        let more = answer.warnings.len().saturating_sub(MOST_WARNINGS);
        answer.warnings.truncate(MOST_WARNINGS);
        answer.warnings.extend((more > 0).then(|| format!("and {more} more warnings")));
        answer.warnings.append(&mut self.first_warnings);
        self.time_limit = self.usual_time_limit;
        Ok(answer)
    }

    pub fn encode(&self, answer: DriveAnswer, times: answer::Times) -> proto::DriveResponse {
        let stats = proto::SolveStats {
            queue_time: Some(times.queue.into()),
            solve_time: Some(times.solve.into()),
            selector: answer::selector(&self.treatment.selection),
            ..Default::default()
        };
        api::drive::encode(
            &self.driver.problem().map,
            answer,
            self.treatment.sign(stats, self.robots(), Some(self.lockstep)),
        )
    }
}
