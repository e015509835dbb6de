//! Runs a fleet through a shift with no server: simulated robots make what is released, and are late at random.

use std::collections::{HashMap, VecDeque};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::commands::{Command, NewTask};
use super::events::{FleetError, TaskState};
use super::machine::Fleet;
use super::planner::FleetSettings;
use crate::budget::Budget;
use crate::model::{AgentId, IdVec, Path, Plan, Problem, VertexId, collisions};
use crate::planner::{Options, Planner};

/// A shift is given up if no stop is made for the longest dwell, two steps for each vertex up to the first number, and
/// the second more.
const LONGEST_STANDSTILL: [u64; 2] = [5000, 500];

/// What each answer may take. The work is some 50 µs for each robot. The time is only a safeguard.
const WORK_PER_ROBOT: u64 = 1200;
const CBS_NODES: u64 = 40;
const MEMORY: usize = 4 << 30;
const LONGEST_ANSWER: Duration = Duration::from_secs(10);

pub struct Simulation<'a> {
    pub problem: &'a Problem,
    pub settings: FleetSettings,
    /// The chance that a robot puts a step off. It must be 0 in lockstep.
    pub delay: f64,
    /// So many tasks are open at a time.
    pub backlog: usize,
    /// Paths are kept up to this step.
    pub recorded_steps: u64,
    pub longest_answer: Duration,
}

#[derive(Default)]
pub struct ShiftRecord {
    pub steps: u64,
    /// For each task that was done, the steps from when a robot first took it.
    pub task_steps: Vec<u64>,
    /// The tasks that were refused or never done, each with why.
    pub undone: Vec<(String, String)>,
    /// Summed over the robots: the steps in which one had a task and nothing released to make.
    pub waiting_steps: u64,
    pub paths: IdVec<AgentId, Path>,
    pub warnings: Vec<String>,
}

impl<'a> Simulation<'a> {
    /// With no delays. It plans by work and not by time, so that a shift repeats exactly on any machine.
    pub fn new(problem: &'a Problem, lockstep: bool, solver: Options) -> Self {
        let robots = problem.agents.len();
        let settings = FleetSettings {
            lockstep,
            max_released: None,
            solver,
            most_work: Some(WORK_PER_ROBOT * robots as u64),
        };
        Self {
            problem,
            settings,
            delay: 0.0,
            backlog: 2 * robots,
            recorded_steps: 0,
            longest_answer: LONGEST_ANSWER,
        }
    }

    /// Each step passes the plan checker. `watch` then sees the shift so far, and may end it.
    pub fn run(
        &self,
        mut tasks: impl Iterator<Item = NewTask>,
        mut watch: impl FnMut(&ShiftRecord) -> ControlFlow<()>,
    ) -> Result<ShiftRecord, FleetError> {
        let budget = || {
            Budget::default()
                .with_node_limit(CBS_NODES)
                .with_memory_limit(MEMORY)
                .until(Instant::now() + self.longest_answer)
        };
        let agents = &self.problem.agents;
        let mut fleet =
            Fleet::new(self.problem.clone(), self.settings.clone(), Arc::new(Planner::new(64 << 20)));
        let ids = HashMap::<_, _>::from_iter(agents.entries().map(|(id, agent)| (agent.id.as_str(), id)));
        let mut robots: IdVec<AgentId, (VecDeque<VertexId>, u64)> =
            agents.iter().map(|agent| ([agent.start].into(), 0)).collect();
        let mut record = ShiftRecord {
            paths: agents.iter().map(|agent| vec![agent.start]).collect(),
            ..Default::default()
        };
        let mut commands = Vec::from_iter(agents.iter().cloned().map(Command::Join));
        let mut rng = Rng::with_seed(self.settings.solver.seed);
        // For each open task, when it was first taken, and why it is blocked.
        let mut open = HashMap::<String, (Option<u64>, Option<String>)>::new();
        let standstill =
            2 * LONGEST_STANDSTILL[0].min(self.problem.map.vertices().count() as u64) + LONGEST_STANDSTILL[1];
        let (mut blocked, mut last_call, mut longest_dwell) = (0, 0, 0);
        loop {
            for task in tasks.by_ref().take((self.backlog + blocked).saturating_sub(open.len())) {
                longest_dwell =
                    task.stops.iter().map(|stop| u64::from(stop.dwell.0)).fold(longest_dwell, u64::max);
                open.insert(task.id.clone(), (None, None));
                commands.push(Command::AddTask(task));
            }
            let has_new = matches!(commands.last(), Some(Command::AddTask(_)));
            if (open.len() == blocked && !has_new) || record.steps > last_call + longest_dwell + standstill {
                break;
            }
            let answer = fleet.answer(Duration::from_secs(record.steps), commands.drain(..), &budget())?;
            for update in answer.updates {
                let (why, Some(task)) =
                    (update.cause.map(|cause| cause.description), open.get_mut(&update.task))
                else {
                    continue;
                };
                match update.state {
                    TaskState::Assigned => *task = (task.0.or(Some(record.steps)), None),
                    TaskState::Waiting | TaskState::Blocked => task.1 = why,
                    TaskState::Done => record
                        .task_steps
                        .extend(open.remove(&update.task).and_then(|task| Some(record.steps - task.0?))),
                    TaskState::Cancelled | TaskState::Refused => {
                        open.remove(&update.task);
                        record.undone.push((update.task, why.unwrap_or_default()));
                    }
                }
            }
            record.warnings.extend(answer.warnings.into_iter().take(usize::from(record.warnings.is_empty())));
            (blocked, record.steps) = (answer.census.blocked_tasks, record.steps + 1);
            record.waiting_steps += answer.census.waiting_robots as u64;
            for release in answer.releases {
                last_call = if release.calls.is_empty() { last_call } else { record.steps };
                robots[ids[release.robot.as_str()]].0.extend(release.steps);
            }
            let mut step = Plan { paths: robots.iter().map(|(ahead, _)| vec![ahead[0]]).collect() };
            for id in agents.ids() {
                let (ahead, made) = &mut robots[id];
                if ahead.len() > 1 && rng.f64() >= self.delay {
                    ahead.pop_front();
                    *made += 1;
                    commands.push(Command::Progress {
                        robot: agents[id].id.clone(),
                        steps: *made,
                        is_working: false,
                    });
                }
                step.paths[id].push(ahead[0]);
                record.paths[id].extend((record.steps <= self.recorded_steps).then_some(ahead[0]));
            }
            if let Some(collision) = collisions(self.problem, &step).into_iter().next() {
                return Err(FleetError::Fault(collision.description));
            }
            if watch(&record).is_break() {
                return Ok(record);
            }
        }
        // The last answer only said that the last task was done.
        record.steps = record.steps.saturating_sub(1);
        let mut left = Vec::from_iter(
            open.into_iter()
                .map(|(id, (_, why))| (id, why.unwrap_or_else(|| "the fleet stood still".into()))),
        );
        left.sort_unstable();
        record.undone.extend(left);
        Ok(record)
    }
}
