//! The simulated robots together: they take what is released, make it, and are watched for meetings.

use std::ops::Range;

use fastrand::Rng;

use super::record::ShiftRecord;
use super::robot::{Order, Robot, STEP_SECONDS};
use crate::fleet::commands::Command;
use crate::fleet::events::Release;
use crate::fleet::state::FleetState;
use crate::model::{Action, AgentId, HeldWays, IdVec, Plan, Problem, VertexId, collisions};

/// Work takes a share of its expected time that is drawn evenly from this range.
pub const WORK_SPREAD: Range<f64> = 0.7..1.3;

/// A task, as an index into the record's tasks, and the index of one of its stops.
#[derive(Clone, Copy)]
struct Errand {
    task: usize,
    stop: usize,
}

/// A robot that stands with a task, which is an index into the record's tasks.
pub struct Wait {
    pub robot: AgentId,
    pub task: usize,
    pub place: VertexId,
    pub since: f64,
}

/// The robots have the ids that the fleet gives them, since they join in order and none leaves.
pub struct Floor<'a> {
    problem: &'a Problem,
    pub robots: IdVec<AgentId, Robot<'a>>,
    /// Each robot's last report: its steps, and whether it was working.
    reported: IdVec<AgentId, (u64, bool)>,
    /// The stop that each robot is bound for after its released steps.
    errands: IdVec<AgentId, Option<Errand>>,
    /// When each robot last had a move or work to do, or had no task.
    waits_since: IdVec<AgentId, f64>,
    /// `None` in lockstep, where each step is checked as a whole.
    held: Option<HeldWays<'a>>,
    /// The chance that a robot with no motion puts a step off for a second.
    delay: f64,
    rng: Rng,
}

impl<'a> Floor<'a> {
    /// An error says which robots meet at their starts.
    pub fn new(problem: &'a Problem, lockstep: bool, delay: f64, rng: Rng) -> Result<Self, String> {
        let agents = &problem.agents;
        Ok(Self {
            problem,
            robots: agents.entries().map(|(id, agent)| Robot::new(&problem.map, id, agent)).collect(),
            reported: IdVec::filled((0, false), agents.len()),
            errands: IdVec::filled(None, agents.len()),
            waits_since: IdVec::filled(0.0, agents.len()),
            held: (!lockstep).then(|| HeldWays::new(problem)).transpose()?,
            delay,
            rng,
        })
    }

    /// The progress of each robot that has any since its last report.
    pub fn report(&mut self) -> Vec<Command> {
        let mut progress = Vec::new();
        for (id, robot) in self.robots.entries() {
            let report @ (steps, is_working) = (robot.made, robot.is_working());
            if std::mem::replace(&mut self.reported[id], report) != report {
                progress.push(Command::Progress {
                    robot: self.problem.agents[id].id.clone(),
                    steps,
                    is_working,
                });
            }
        }
        progress
    }

    /// Checks one answer's releases against all that the robots hold, as they have just reported it. An error says which
    /// two could meet.
    pub fn judge(&mut self, releases: &[Release], FleetState { ids, .. }: &FleetState) -> Result<(), String> {
        let Self { problem, robots, held, .. } = self;
        let Some(held) = held else {
            let mut step = Plan { paths: robots.iter().map(|robot| vec![robot.end()]).collect() };
            releases
                .iter()
                .for_each(|release| step.paths[ids[release.robot.as_str()]].extend(&release.steps));
            return collisions(problem, &step)
                .into_iter()
                .next()
                .map_or(Ok(()), |found| Err(found.description));
        };
        for release in releases {
            let id = ids[release.robot.as_str()];
            let starts = [robots[id].end()].into_iter().chain(release.steps.iter().copied());
            starts.zip(&release.steps).try_for_each(|(from, &to)| held.release(id, Action { from, to }))?;
        }
        Ok(())
    }

    /// Gives the robots their steps. `number` finds a task's index in the record. An error says which step is not allowed.
    pub fn deliver(
        &mut self,
        releases: &[Release],
        fleet: &FleetState,
        number: impl Fn(&str) -> Option<usize>,
        record: &ShiftRecord,
    ) -> Result<(), String> {
        for (errand, robot) in self.errands.iter_mut().zip(fleet.robots.iter()) {
            let task = robot.task.and_then(|key| fleet.tasks.open.get(&key));
            *errand =
                task.and_then(|task| Some(Errand { task: number(&task.given.id)?, stop: task.released }));
        }
        releases
            .iter()
            .try_for_each(|release| self.hand_over(fleet.ids[&release.robot], release, &number, record))
    }

    fn hand_over(
        &mut self,
        id: AgentId,
        release: &Release,
        number: impl Fn(&str) -> Option<usize>,
        record: &ShiftRecord,
    ) -> Result<(), String> {
        let can_be_late = self.problem.agents[id].body.motion.is_none();
        let mut calls = release.calls.iter().peekable();
        for (index, &to) in release.steps.iter().enumerate() {
            // A step serves the next call, even if the robot has been given another task beyond that.
            let errand = match calls.peek() {
                Some((_, task, stop)) => number(task).map(|task| Errand { task, stop: *stop }),
                None => self.errands[id],
            };
            let stop = errand.and_then(|Errand { task, stop }| record.tasks[task].stops.get(stop));
            let stop = stop.filter(|stop| stop.place.contains(&to));
            let task = errand.map(|errand| errand.task);
            let heading = release.headings.get(index).copied();
            let mut order = Order {
                to,
                heading,
                task,
                is_at_stop: stop.is_some(),
                work: None,
                loaded_after: None,
                lateness: 0.0,
            };
            if let Some((_, task, _)) = calls.next_if(|&&(step, ..)| step == index) {
                let misplaced =
                    || format!("robot {:?} calls for task {task:?} at a wrong place", release.robot);
                let stop = stop.ok_or_else(misplaced)?;
                let share = WORK_SPREAD.start + (WORK_SPREAD.end - WORK_SPREAD.start) * self.rng.f64();
                // Robots in lockstep cannot take longer over a step than the others.
                let work_time = if self.held.is_some() { stop.work_time.as_secs_f64() } else { 0.0 };
                (order.work, order.loaded_after) = (Some(share * work_time), stop.loaded_after);
            }
            while can_be_late && self.rng.f64() < self.delay {
                order.lateness += STEP_SECONDS;
            }
            self.robots[id].take(&order)?;
        }
        Ok(())
    }

    /// Gives the robots that have had a task, and no move or work, since before this `time`.
    pub fn waiting_since(&self, time: f64) -> impl Iterator<Item = Wait> {
        self.errands.entries().filter_map(move |(robot, errand)| {
            let (task, since) = (errand.as_ref()?.task, self.waits_since[robot]);
            (since < time).then(|| Wait { robot, task, place: self.robots[robot].end(), since })
        })
    }

    /// Lets the robots go on until this `time`.
    pub fn advance_to(&mut self, time: f64, record: &mut ShiftRecord) {
        for id in self.problem.agents.ids() {
            let task = self.errands[id].map(|errand| errand.task);
            if task.is_none() || self.robots[id].is_busy() {
                self.waits_since[id] = time;
            }
            self.robots[id].advance(time - record.seconds, task, record, |step| {
                if let Some(held) = &mut self.held {
                    held.make(id, step);
                }
            });
        }
        record.set_clock(time);
    }
}
