//! Finds the tasks that no robot can do for now.

use super::state::Floor;
use crate::fleet::tasks::{OpenTask, TaskKey};
use crate::model::{Map, Stop, VertexId};

/// Why a task waits, and where.
type Cause = (String, Option<VertexId>);

impl Floor {
    /// For new tasks, and for all once the closures or the fleet have changed.
    pub fn review(&mut self, keys: &[TaskKey]) {
        let mut is_working = vec![false; self.roads.kinds.len()];
        self.robots.entries().for_each(|(id, robot)| is_working[robot.kind] |= !self.is_fixed(id));
        for &key in keys {
            let cause = self.backlog.open.get(&key).and_then(|task| self.cause(task, &is_working));
            let Some(task) = self.backlog.open.get_mut(&key) else { continue };
            (task.is_cut_off, task.ruled_out) = (cause.is_some(), Vec::new());
            let owner =
                task.robot.as_ref().and_then(|name| self.ids.get(name)).map(|&id| &mut self.robots[id]);
            if let Some(robot) =
                owner.filter(|robot| task.is_cut_off && task.released == 0 && robot.task == Some(key))
            {
                (robot.task, robot.dwelt) = (None, 0);
                self.backlog.give_back(key);
                // Another kind of robot may still do it.
                self.review(&[key]);
                continue;
            }
            match cause {
                Some(cause) => self.backlog.tell_blocked(key, |_| cause),
                None => self.backlog.tell_assigned(key),
            }
        }
    }

    /// Notes that a kind of robot has no way to a task's stop from the one before.
    pub fn rule_out(&mut self, key: TaskKey, kind: usize, stop: usize) {
        let Some(task) = self.backlog.open.get_mut(&key) else { return };
        task.ruled_out.push(kind);
        let mut robots = self.robots.iter().zip(self.problem.agents.iter());
        task.is_cut_off = !robots.any(|(robot, agent)| !agent.fixed && task.suits(robot.kind, &agent.body));
        if task.is_cut_off {
            self.block(key, stop);
        }
    }

    /// Has a task wait, as its stop of this index cannot be reached.
    pub fn block(&mut self, key: TaskKey, stop: usize) {
        let map = &self.problem.map;
        self.backlog.tell_blocked(key, |task| out_of_reach(map, stop, &task.given.stops[stop]));
    }

    /// `is_working` says which kinds have a robot that can move.
    fn cause(&self, task: &OpenTask, is_working: &[bool]) -> Option<Cause> {
        let kinds = match task.robot.as_ref().map(|name| (name, self.ids.get(name))) {
            Some((name, None)) => return Some((format!("agent {name:?} has left the fleet"), None)),
            Some((name, Some(&id))) if self.is_fixed(id) => {
                return Some((format!("agent {name:?} is fixed"), Some(self.robots[id].end())));
            }
            Some((_, Some(&id))) => self.robots[id].kind..self.robots[id].kind + 1,
            None => 0..is_working.len(),
        };
        let kinds = kinds.filter(|&kind| is_working[kind]).map(|kind| &self.roads.kinds[kind]);
        let mut cause = None;
        for kind in kinds.filter(|kind| task.given.admits(&kind.graph.body.vehicle_type)) {
            let mut stops = task.given.stops.iter().enumerate().skip(task.released);
            cause = Some(stops.find(|(_, stop)| !stop.place.iter().any(|&at| kind.reaches[at]))?);
        }
        Some(match cause {
            Some((index, stop)) => out_of_reach(&self.problem.map, index, stop),
            None => ("no working robot is of a type that may take it".into(), None),
        })
    }
}

fn out_of_reach(map: &Map, index: usize, stop: &Stop) -> Cause {
    let place = stop.place.describe(map);
    let why = format!(
        "stops[{index}], {place}, is out of reach, given the site's rules, the closures and the fixed agents"
    );
    (why, Some(stop.place[0]))
}
