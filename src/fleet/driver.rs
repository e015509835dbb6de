//! One stream's state, and what is done for each answer.

use super::lockstep::assign::assign;
use super::lockstep::floor::{Floor, Robot};
use super::lockstep::pricing::LanePricing;
use super::lockstep::steering::Pilot;
use super::messages::{Changes, DriveAnswer, DriveError, DriveSettings, FleetCensus};
use crate::budget::{Budget, Lease};
use crate::model::{Agent, Problem, VertexId};
use crate::planner::Planner;

/// The share of an answer's time that bringing tables up to date may take, and the share of the rest that assigning may.
const REFRESH_SHARE: f64 = 0.1;
const ASSIGN_SHARE: f64 = 0.4;

pub struct Driver {
    settings: DriveSettings,
    floor: Floor,
    /// `None` before the first answer.
    pilot: Option<Pilot>,
    pricing: LanePricing,
}

impl Driver {
    /// The robots come with the first changes. The problem's own agents are dropped.
    pub fn new(problem: Problem, settings: DriveSettings) -> Self {
        let (floor, pricing) = (Floor::new(problem, &settings), LanePricing::new(settings.solver.seed));
        Self { floor, settings, pilot: None, pricing }
    }

    /// The site, and the robots as they joined.
    pub fn problem(&self) -> &Problem {
        &self.floor.problem
    }

    pub fn open_tasks(&self) -> usize {
        self.floor.backlog.open.len()
    }

    /// About the memory that it holds between answers.
    pub fn bytes(&self) -> usize {
        self.floor.bytes()
            + self.floor.guides.bytes
            + self.pilot.as_ref().map_or(0, |pilot| pilot.window.bytes())
    }

    /// The budget ends the planning, and never leaves the fleet with no answer. After an error it must not be used.
    pub fn answer(
        &mut self,
        changes: Changes,
        planner: &Planner,
        budget: &Budget,
    ) -> Result<DriveAnswer, DriveError> {
        let mut answer = DriveAnswer::default();
        let tick = self.floor.note_progress(&changes.progress, &mut answer.warnings)?;
        let mut pilot = self.apply(changes, budget, &mut answer.warnings)?;
        let _memory = Lease::new(budget, self.floor.bytes() + pilot.window.bytes())?;
        let floor = &mut self.floor;

        let most_tables = self.settings.most_work.map_or(usize::MAX, |_| 1 + floor.robots.len() / 8);
        floor.guides.next_round(&floor.roads, most_tables, &budget.portion(REFRESH_SHARE));
        pilot.has_news |= assign(floor, &budget.portion(ASSIGN_SHARE));
        if self.pricing.update(floor, &budget.portion(REFRESH_SHARE)) {
            pilot.halt();
        }
        let ends = Vec::from_iter(floor.robots.iter().map(|robot| robot.end()));
        pilot.steer(floor, (&self.settings, planner), tick as f32, budget, &mut answer)?;
        self.pilot = Some(pilot);

        let Floor { robots, backlog, guides, lockstep, .. } = &mut self.floor;
        let is_waiting = |&(robot, &before): &(&Robot, &VertexId)| {
            robot.task.is_some()
                && if *lockstep {
                    robot.end() == before && robot.dwelt == 0
                } else {
                    robot.outstanding() == 0
                }
        };
        let waiting_robots = robots.iter().zip(&ends).filter(is_waiting).count();
        if guides.is_full {
            answer.warnings.push(
                "some robots wait, since the stream has no memory for the way to their stops (memory_limit)"
                    .into(),
            );
        }
        answer.updates = std::mem::take(&mut backlog.updates);
        answer.census = FleetCensus {
            robots: robots.len(),
            waiting_robots,
            open_tasks: backlog.open.len(),
            blocked_tasks: backlog.blocked,
        };
        Ok(answer)
    }

    /// Applies all but the progress. Gives the pilot, which is a new one if the fleet has changed.
    fn apply(
        &mut self,
        changes: Changes,
        budget: &Budget,
        warnings: &mut Vec<String>,
    ) -> Result<Pilot, DriveError> {
        let (floor, Changes { cancelled, removed, agents, closures, tasks, .. }) = (&mut self.floor, changes);
        cancelled.iter().for_each(|task| floor.cancel(task, warnings));
        for name in removed.iter().filter(|name| !floor.remove(name)) {
            warnings.push(format!("removed_agent_ids: the fleet has no agent {name:?}"));
        }
        let pilot = self.pilot.take().filter(|_| removed.is_empty() && agents.is_empty());
        if pilot.is_none() {
            check_lockstep(floor, &agents)?;
            agents.iter().for_each(|agent| _ = floor.remove(&agent.id));
            floor.join(agents, &budget.untimed())?;
        }
        let has_new_roads = pilot.is_none() || closures.is_some();
        if let Some(closures) = closures {
            (floor.problem.closures, floor.problem.closures_by_type) = closures;
        }
        let mut unreviewed = Vec::new();
        for task in tasks {
            match task {
                Ok(task) => unreviewed.extend(floor.add_task(task)),
                Err((id, why)) => floor.backlog.refuse(id, why),
            }
        }
        if has_new_roads {
            let robots = floor.robots.iter().map(|robot| (robot.kind, robot.state)).collect();
            floor.roads.close(&floor.problem, &floor.rule, &robots);
            floor.roads.price(floor.robots.len(), &self.pricing.obstructed);
            unreviewed = floor.backlog.open.keys().copied().collect();
        }
        floor.review(&unreviewed);
        let mut pilot =
            pilot.map_or_else(|| Pilot::new(floor, self.settings.solver.seed ^ floor.clock.to_bits()), Ok)?;
        if has_new_roads || !cancelled.is_empty() {
            pilot.review(floor);
        }
        Ok(pilot)
    }
}

/// Robots in lockstep share a clock, so their committed moves must end at one step.
fn check_lockstep(floor: &Floor, agents: &[Agent]) -> Result<(), DriveError> {
    let first = agents.first().filter(|_| floor.robots.is_empty()).map_or(0, |agent| agent.committed.len());
    match agents.iter().find(|agent| floor.lockstep && agent.committed.len() != first) {
        Some(Agent { id, committed, .. }) => {
            let fault = format!(
                "agent {id:?} has {} committed moves; in lockstep all have the same number, here {first}",
                committed.len()
            );
            Err(DriveError::Invalid { field: "agents", fault })
        }
        None => Ok(()),
    }
}
