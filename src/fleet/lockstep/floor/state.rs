//! All that is known of a running fleet, and the release of one step.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::robot::{PendingCall, Robot};
use crate::fleet::lockstep::site::{CLOSED, GuideKey, Guides, MotionGraph, Roads};
use crate::fleet::messages::{DriveSettings, Release};
use crate::fleet::tasks::{Backlog, OpenTask};
use crate::model::{AgentId, AnyOf, ConflictRule, IdVec, Problem, StateId, Stop, VertexId};

pub struct Floor {
    /// Its agents stand for the robots' ids and bodies. Their starts are those that they joined at.
    pub problem: Problem,
    pub lockstep: bool,
    pub rule: ConflictRule,
    pub robots: IdVec<AgentId, Robot>,
    pub ids: HashMap<String, AgentId>,
    pub backlog: Backlog,
    pub roads: Roads,
    pub guides: Guides,
    /// In steps of the typical robot.
    pub clock: f64,
}

impl Floor {
    /// With no robots yet.
    pub fn new(mut problem: Problem, settings: &DriveSettings) -> Self {
        let (lockstep, guidance) = (settings.lockstep, settings.solver.guidance.clone());
        problem.agents = IdVec::default();
        let (roads, rule) = (Roads::new(&problem.map, guidance, lockstep), ConflictRule::BASIC);
        let (robots, ids, backlog, guides) = Default::default();
        Self { problem, lockstep, rule, robots, ids, backlog, roads, guides, clock: 0.0 }
    }

    pub fn graph(&self, robot: AgentId) -> &MotionGraph {
        &self.roads.kinds[self.robots[robot].kind].graph
    }

    pub fn is_fixed(&self, robot: AgentId) -> bool {
        self.problem.agents[robot].fixed
    }

    pub fn task(&self, robot: AgentId) -> Option<&OpenTask> {
        self.backlog.open.get(&self.robots[robot].task?)
    }

    /// Those of its task that have not been released.
    pub fn stops(&self, robot: AgentId) -> &[Stop] {
        self.task(robot).map_or(&[], |task| &task.given.stops[task.released..])
    }

    pub fn is_at_stop(&self, robot: AgentId) -> bool {
        self.stops(robot)
            .first()
            .is_some_and(|stop| stop.place.binary_search(&self.robots[robot].end()).is_ok())
    }

    pub fn guide_key(&self, kind: usize, loaded: bool, place: &AnyOf) -> GuideKey {
        let [empty, with_load] = &self.roads.kinds[kind].costs;
        GuideKey { kind, loaded: loaded && !Arc::ptr_eq(empty, with_load), place: place.clone() }
    }

    /// Whether the robot may go to a state in the step after those released, other robots aside.
    pub fn is_open(&self, robot: AgentId, to: StateId) -> bool {
        let Robot { kind, state, loaded, .. } = self.robots[robot];
        let costs = &self.roads.kinds[kind].costs[usize::from(loaded)];
        to == state
            || self.graph(robot).between(state, to).is_some_and(|transition| costs[transition] != CLOSED)
    }

    /// Releases one more step, and adds it to `release`. A stop is made at the first chance.
    pub fn release(&mut self, id: AgentId, state: StateId, release: &mut Release) {
        let (robot, agent) = (&mut self.robots[id], &self.problem.agents[id]);
        let kind = &self.roads.kinds[robot.kind];
        let (from, to) = (robot.end(), kind.graph.vertex(state));
        robot.state = state;
        robot.held.push_back(to);
        release.steps.push(to);
        release
            .headings
            .extend((agent.body.turn_rate > 0.0).then(|| kind.graph.heading(state).unwrap_or(0.0)));
        let dwelt = std::mem::take(&mut robot.dwelt) * u16::from(from == to);
        let Some((key, task)) = robot.task.and_then(|key| Some((key, self.backlog.open.get_mut(&key)?)))
        else {
            return;
        };
        let stop = &task.given.stops[task.released];
        if agent.fixed || stop.place.binary_search(&to).is_err() || kind.is_closed(to) {
            return;
        }
        if stop.dwell > u32::from(dwelt) {
            robot.dwelt = dwelt + 1;
            return;
        }
        robot.loaded = stop.loaded_after.unwrap_or(robot.loaded);
        robot.calls.push_back(PendingCall { steps: robot.made + robot.outstanding() as u64, task: key });
        release.calls.push((release.steps.len() - 1, task.given.id.clone(), task.released));
        task.released += 1;
        robot.task.take_if(|_| task.released == task.given.stops.len());
    }

    /// Where the robots are, or may be, that have stopped reporting.
    pub fn obstructed(&self) -> HashSet<VertexId> {
        /// By the fleet's clock.
        const LONGEST_SILENCE: f64 = 12.0;
        let silent = self.robots.iter().filter(|robot| robot.silence > LONGEST_SILENCE);
        silent.flat_map(|robot| robot.held.iter().copied()).collect()
    }

    pub fn bytes(&self) -> usize {
        const BYTES_PER_ROBOT: usize = 1024;
        self.roads.bytes() + self.backlog.bytes + self.robots.len() * BYTES_PER_ROBOT
    }
}
