//! Which robots work, and which are held. A held robot is in no stream: all that it could touch is closed instead.

use std::collections::BTreeMap;
use std::time::Instant;

use serde_json::json;

use super::board::Board;
use super::robot::{RobotLink, RobotRecord};
use super::setup::ControlSetup;
use super::topics::Publication;
use crate::api::Limits;
use crate::execution::vda5050::{Version, Whereabouts};
use crate::formats::excerpt;
use crate::model::{Action, Footprint, KeepOut, Problem};

#[derive(Default)]
pub struct Roster {
    pub robots: BTreeMap<String, RobotLink>,
    /// For each robot that has been reviewed, why it is held, if it is.
    holds: BTreeMap<String, Option<String>>,
    /// All that the held robots may be doing.
    obstacles: Vec<Action>,
    is_announced: bool,
}

impl Roster {
    /// Adds a robot that is new. `topic` is what its topics begin with.
    pub fn find(&mut self, id: &str, topic: &str, now: Instant) -> Result<&mut RobotLink, String> {
        let most = Limits::default().agents;
        if self.robots.len() >= most && !self.robots.contains_key(id) {
            return Err(format!("the fleet has its limit of {most} robots"));
        }
        let new = || RobotLink::new(id.into(), RobotRecord::new(topic, Version::V2_0), now);
        let robot = self.robots.entry(id.into()).or_insert_with(new);
        topic.clone_into(&mut robot.record.topic);
        Ok(robot)
    }

    pub fn forget(&mut self, id: &str, now: Instant) -> Result<(), String> {
        let robot = self.robots.get(id).ok_or_else(|| format!("no robot has the id {}", excerpt(id)))?;
        if !robot.is_offline(now) {
            return Err(format!("the robot {} is still online", excerpt(id)));
        }
        self.robots.remove(id);
        self.holds.remove(id);
        Ok(())
    }

    /// For a robot that is not where, or as, its stream has it. It must join again, and may be too near to another.
    pub fn dismiss(&mut self, id: &str) {
        if self.holds.get(id) == Some(&None) {
            self.holds.remove(id);
        }
    }

    pub fn repeat_statuses(&mut self) {
        self.is_announced = false;
    }

    pub fn working(&self) -> Vec<&RobotLink> {
        self.holds.iter().filter(|(_, hold)| hold.is_none()).map(|(id, _)| &self.robots[id]).collect()
    }

    /// As the reason for a task that needs this robot.
    pub fn why_held(&self, id: &str) -> Option<String> {
        match self.holds.get(id) {
            Some(hold) => hold.as_ref().map(|why| format!("its robot is held: {why}")),
            None => Some("its robot has not been heard of".into()),
        }
    }

    pub fn keep_out(&self, setup: &ControlSetup) -> KeepOut {
        let mut keep_out = KeepOut::default();
        let footprint =
            Footprint { radius: setup.body.radius, actions: self.obstacles.clone(), traces: Vec::new() };
        keep_out.add(&Problem::new(setup.map.clone(), Vec::new()), &footprint, setup.body.radius);
        keep_out
    }

    /// Says whether what a stream would be told has changed. A robot joins only if `is_ready`: all others are known.
    pub fn review(
        &mut self,
        board: &Board,
        is_ready: bool,
        setup: &ControlSetup,
        now: Instant,
        outbox: &mut Vec<Publication>,
    ) -> bool {
        let (mut obstacles, mut has_changed) = (Vec::new(), false);
        let is_announced = std::mem::replace(&mut self.is_announced, true);
        for id in Vec::from_iter(self.robots.keys().cloned()) {
            let (robot, before) = (&self.robots[&id], self.holds.get(&id));
            let is_laden = robot.record.loaded_in_the_end() && !board.is_needed(&id);
            let laden = || "it has a load, and no task; unload it, or send a task that names it".into();
            let mut hold = robot.hindrance(setup, now).or_else(|| is_laden.then(laden));
            if hold.is_none() && before != Some(&None) {
                hold = self.bar_to_joining(robot, is_ready, setup);
            }
            obstacles.extend(hold.iter().flat_map(|_| robot.footprint(setup)));
            has_changed |= before.map(Option::is_none) != Some(hold.is_none());
            if before != Some(&hold) || !is_announced {
                tracing::info!(robot = id, held = hold, "robot");
                let state = if hold.is_some() { "HELD" } else { "WORKING" };
                outbox.push(
                    setup.topics.status("robot-status", json!({"id": id, "state": state, "reason": hold})),
                );
            }
            if let (None, Some(robot)) = (&hold, self.robots.get_mut(&id))
                && let Some(Whereabouts::Between([_, next], _)) = robot.record.elsewhere
            {
                outbox.push(robot.send(&[next], None, setup, now));
                has_changed = true;
            }
            self.holds.insert(id, hold);
        }
        std::mem::replace(&mut self.obstacles, obstacles) != self.obstacles || has_changed
    }

    fn bar_to_joining(&self, robot: &RobotLink, is_ready: bool, setup: &ControlSetup) -> Option<String> {
        if !is_ready {
            return Some("it waits until all robots have reported, and the planner answers".into());
        }
        let own = robot.footprint(setup);
        let mut others = self.robots.values().filter(|other| other.id != robot.id);
        let other = others.find(|other| setup.could_meet([&own, &other.footprint(setup)]))?;
        Some(format!("it is too near to {}, or to that one's route", excerpt(&other.id)))
    }
}
