//! Draws a shift on a site of the class, and works it with robots that are late at random.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use super::sites::KINDS;
use crate::budget::Budget;
use crate::fleet::commands::{Command, NewTask};
use crate::fleet::events::TaskState;
use crate::fleet::machine::Fleet;
use crate::fleet::planner::FleetSettings;
use crate::fleet::traffic::{JamClass, TrafficPlanner};
use crate::model::{Action, Agent, AgentId, Body, ConflictRule, Motion, Problem, Step, Stop, VertexId};

/// A shift has jammed if no task is done for this many seconds, and ten for each place of the site.
const LONGEST_STANDSTILL: usize = 2000;

pub struct Shift {
    pub name: String,
    pub site: Problem,
    pub tasks: Vec<NewTask>,
    rng: Rng,
}

impl Shift {
    /// Gives `None` if the site that is drawn is in the class for fewer than three robots.
    pub fn draw(seed: u64, most_robots: usize) -> Option<Self> {
        let mut rng = Rng::with_seed(seed);
        let wanted = (3.0 * (most_robots as f64 / 3.0).powf(rng.f64())).round() as usize;
        let (kind, draw) = KINDS[seed as usize % KINDS.len()];
        let radius = [0.0, 0.4, 0.4, 0.6, 0.9][rng.usize(..5)];
        let room = if radius > 0.5 { 3.0 } else { 1.0 } * (1.2 + 6.0 * rng.f64().powi(2));
        let map = Arc::new(draw(&mut rng, (wanted as f64 * room) as usize));
        let motion = Motion { max_speed: 1.5, acceleration: 0.8, turn_speed: 90.0 };
        let body = match rng.u8(..4) {
            0 => Body { radius, ..Body::default() },
            1 => Body { radius, motion: Some(motion), ..Body::default() },
            _ => Body { radius, turn_rate: 90.0, reverses: rng.bool(), ..Body::default() },
        };
        let model = Agent { body, ..Agent::default() };
        let class = JamClass::new(&Problem::new(Arc::clone(&map), vec![model.clone()]), wanted);
        let robots = Some(class.capacity(&[])).filter(|&robots| robots >= 3)?;

        let mut places = Vec::from_iter(map.vertices());
        rng.shuffle(&mut places);
        places.truncate(rng.usize(2..=24));
        let unsure = class.unsure_places(robots, &places);
        places.retain(|place| !unsure.contains(place));
        let dwell = Step([0, 1, 2, 5, 20, 65][rng.usize(..6)]);
        let mut stop = || Some(Stop::new(*rng.choice(&places)?, dwell));
        let task = |id: usize| {
            Some(NewTask { id: id.to_string(), stops: vec![stop()?, stop()?], ..NewTask::default() })
        };
        let tasks =
            (0..(robots * (1 + seed as usize % 4) / 2).clamp(5, 150)).map(task).collect::<Option<_>>()?;

        let mut starts = class.core.clone();
        rng.shuffle(&mut starts);
        let agent = |(id, &start): (usize, _)| Agent { id: id.to_string(), start, ..model.clone() };
        let name =
            format!("{kind} of {} berths, {robots} robots, {:?}, dwell {dwell}", starts.len(), model.body);
        Some(Self {
            name,
            site: Problem::new(map, starts.iter().take(robots).enumerate().map(agent).collect()),
            tasks,
            rng,
        })
    }

    /// Gives the seconds that it takes, or what has gone wrong.
    pub fn work(&mut self) -> Result<usize, String> {
        let agents = &self.site.agents;
        let most_work = Some(60 * agents.len() as u64);
        let settings =
            FleetSettings { lockstep: false, max_released: None, solver: Default::default(), most_work };
        let mut fleet =
            Fleet::with_planner(self.site.clone(), Box::new(TrafficPlanner::new(&self.site.map, settings)));
        let joining = agents.iter().cloned().map(Command::Join);
        let mut commands = Vec::from_iter(joining.chain(self.tasks.iter().cloned().map(Command::AddTask)));
        let mut ways = Vec::from_iter(agents.iter().map(|agent| (VecDeque::from([agent.start]), 0)));
        let rule = ConflictRule::new(&self.site).under_delay();
        let (mut left, mut last_done) = (self.tasks.len(), 0);
        for second in 0.. {
            let events =
                fleet.answer(Duration::from_secs(second as u64), commands.drain(..), &Budget::default());
            let events = events.map_err(|error| error.to_string())?;
            if let Some(jam) = events.jams.first() {
                return Err(format!("at {second} s: {}", jam.cause.description));
            }
            let done = events.updates.iter().filter(|update| update.state == TaskState::Done).count();
            (left, last_done) = (left - done, if done > 0 { second } else { last_done });
            if left == 0 {
                return Ok(second);
            } else if second > last_done + LONGEST_STANDSTILL + 10 * self.site.map.vertices().count() {
                break;
            }
            for release in events.releases {
                let id: usize = release.robot.parse().unwrap();
                for to in release.steps {
                    check_apart(&rule, &ways, id, Action { from: *ways[id].0.back().unwrap(), to })?;
                    ways[id].0.push_back(to);
                }
            }
            for (id, (way, steps)) in ways.iter_mut().enumerate().filter(|(_, (way, _))| way.len() > 1) {
                if self.rng.u8(..10) > 0 {
                    way.pop_front();
                    *steps += 1;
                    commands.push(Command::Progress {
                        robot: id.to_string(),
                        steps: *steps,
                        is_working: false,
                    });
                }
            }
        }
        Err(format!("{left} tasks are left, and none has been done since {last_done} s"))
    }
}

/// Fails if a robot's new step conflicts with anything that another may be doing.
fn check_apart(
    rule: &ConflictRule,
    ways: &[(VecDeque<VertexId>, u64)],
    id: usize,
    action: Action,
) -> Result<(), String> {
    let size = |id: usize| rule.size_of(AgentId(id as u32));
    let mut near = Vec::new();
    rule.rivals(action, [size(id); 2], |rivals| near.push(rivals));
    let meets = |(other, (way, _)): &(usize, &(VecDeque<VertexId>, u64))| {
        let moves =
            way.iter().zip(way.iter().skip(1).chain(way.back())).map(|(&from, &to)| Action { from, to });
        *other != id && { moves }.any(|theirs| near.iter().any(|rivals| rivals.contains(theirs)))
    };
    let other = ways.iter().enumerate().filter(|_| !action.is_wait()).find(meets);
    other.map_or(Ok(()), |(other, _)| Err(format!("robots {id} and {other} could meet")))
}
