//! Applies what the fleet's manager reports.

use super::robot::Robot;
use super::state::Floor;
use crate::budget::Budget;
use crate::fleet::lockstep::site::MotionGraph;
use crate::fleet::messages::DriveError;
use crate::fleet::tasks::{NewTask, TaskKey, TaskState};
use crate::model::{Agent, AgentId, ConflictRule, StateId, VertexId};

/// An answer in which no robot reports anything counts as this much of a step.
const QUIET_TICK: f64 = 0.25;

impl Floor {
    /// Gives the time that has passed. In lockstep all robots have made their steps, whatever they report.
    pub fn note_progress(
        &mut self,
        reports: &[(String, u64)],
        warnings: &mut Vec<String>,
    ) -> Result<f64, DriveError> {
        let (under_way, mut steps) = (self.robots.iter().filter(|robot| robot.outstanding() > 0).count(), 0);
        for id in self.robots.ids().filter(|_| self.lockstep).collect::<Vec<_>>() {
            steps += self.make_steps(id, self.robots[id].outstanding());
        }
        for (name, made) in reports.iter().take(if self.lockstep { 0 } else { usize::MAX }) {
            let Some(&id) = self.ids.get(name) else {
                warnings.push(format!("progress: the fleet has no agent {name:?}"));
                continue;
            };
            let released = self.robots[id].made + self.robots[id].outstanding() as u64;
            if *made > released {
                let fault =
                    format!("agent {name:?} reports {made} steps, but {released} were released to it");
                return Err(DriveError::Invalid { field: "progress", fault });
            }
            steps += self.make_steps(id, made.saturating_sub(self.robots[id].made) as usize);
        }
        let tick = match (under_way, steps) {
            (0, _) => 1.0,
            (_, 0) => QUIET_TICK,
            _ => steps as f64 / under_way as f64,
        };
        self.clock += tick;
        for robot in self.robots.iter_mut() {
            robot.silence = if robot.outstanding() > 0 { robot.silence + tick } else { 0.0 };
        }
        Ok(tick)
    }

    fn make_steps(&mut self, id: AgentId, steps: usize) -> usize {
        let robot = &mut self.robots[id];
        robot.held.drain(..steps);
        robot.made += steps as u64;
        robot.silence *= f64::from(u8::from(steps == 0));
        while let Some(call) = robot.calls.pop_front_if(|call| call.steps <= robot.made) {
            let Some(task) = self.backlog.open.get_mut(&call.task) else { continue };
            task.made += 1;
            if task.made == task.given.stops.len() {
                self.backlog.close(call.task, TaskState::Done);
            }
        }
        steps
    }

    pub fn cancel(&mut self, task: &str, warnings: &mut Vec<String>) {
        let Some(key) = self.backlog.key_of(task) else {
            return warnings.push(format!("cancelled_task_ids: no open task has the id {task:?}"));
        };
        let owner = self.backlog.open[&key].robot.as_ref().and_then(|name| self.ids.get(name));
        if let Some(robot) = owner.map(|&id| &mut self.robots[id]).filter(|robot| robot.task == Some(key)) {
            (robot.task, robot.dwelt) = (None, 0);
        }
        self.backlog.close(key, TaskState::Cancelled);
    }

    /// Says whether there was such a robot.
    pub fn remove(&mut self, name: &str) -> bool {
        let Some(id) = self.ids.remove(name) else { return false };
        let robot = self.robots.swap_remove(id);
        self.problem.agents.swap_remove(id);
        if let Some(moved) = self.problem.agents.get(id.index()) {
            self.ids.insert(moved.id.clone(), id);
        }
        let mut tasks = Vec::from_iter(robot.calls.iter().map(|call| call.task).chain(robot.task));
        tasks.dedup();
        tasks.into_iter().rev().for_each(|task| self.backlog.give_back(task));
        true
    }

    /// None of their ids is in the fleet. Their committed moves count as released.
    pub fn join(&mut self, agents: Vec<Agent>, budget: &Budget) -> Result<(), DriveError> {
        let first = self.robots.len();
        agents.into_iter().for_each(|agent| self.problem.agents.push(agent));
        let ids = Vec::from_iter(self.problem.agents.ids().skip(first));
        for (&id, (kind, state)) in ids.iter().zip(self.roads.admit(&self.problem, &ids, budget)?) {
            let agent = &mut self.problem.agents[id];
            let (mut robot, committed) =
                (Robot::new(agent, kind, state), std::mem::take(&mut agent.committed));
            let fault = || format!("agent {:?} makes a committed move that is closed to it", agent.id);
            robot.state = after_moves(&self.roads.kinds[kind].graph, state, &committed)
                .ok_or_else(|| DriveError::Invalid { field: "agents", fault: fault() })?;
            robot.held.extend(committed);
            self.robots.push(robot);
            self.ids.insert(agent.id.clone(), id);
        }
        let rule = ConflictRule::new(&self.problem);
        // With no following there are no rings either.
        self.rule = if self.lockstep && !rule.forbids_cycles() { rule } else { rule.under_delay() };
        Ok(())
    }

    /// `None` if the task is refused.
    pub fn add_task(&mut self, task: NewTask) -> Option<TaskKey> {
        let named =
            task.robot.as_ref().map(|name| (name, self.ids.get(name).map(|&id| &self.problem.agents[id])));
        let fault = match named {
            _ if self.backlog.key_of(&task.id).is_some() => {
                "an open task has the same id, and goes on".into()
            }
            Some((name, None)) => format!("agent_id: the fleet has no agent {name:?}"),
            Some((name, Some(agent))) if !task.admits(&agent.body.vehicle_type) => {
                format!("types: agent {name:?} is of none of them")
            }
            _ => return Some(self.backlog.add(task, self.clock)),
        };
        self.backlog.refuse(task.id, fault);
        None
    }
}

/// The state after some moves and waits. The waits after the last move make no turn.
fn after_moves(graph: &MotionGraph, start: StateId, moves: &[VertexId]) -> Option<StateId> {
    let mut states = vec![start];
    for &to in moves {
        let stays = states.iter().copied().filter(|&state| graph.vertex(state) == to);
        let onward = states.iter().flat_map(|&state| graph.from(state)).filter(|(_, next)| next.vertex == to);
        let mut next = Vec::new();
        for state in stays.chain(onward.map(|(_, next)| next.state)) {
            if !next.contains(&state) {
                next.push(state);
            }
        }
        states = next;
    }
    states.first().copied()
}
