//! A small fleet on a drawn floor, whose robots make a step whenever a test says so.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use crate::budget::Budget;
use crate::fleet::commands::{Command, NewTask};
use crate::fleet::events::{Jam, TaskState};
use crate::fleet::machine::Fleet;
use crate::fleet::planner::FleetSettings;
use crate::fleet::traffic::TrafficPlanner;
use crate::model::{Agent, Body, Cell, Grid, Map, Motion, Problem, Step, Stop, VertexId};

pub struct TestFloor {
    pub map: Arc<Map>,
    pub fleet: Fleet,
    pub commands: Vec<Command>,
    pub now: f64,
    /// For each robot, where it joined and all that has been released to it, and how much of that it has made.
    pub paths: BTreeMap<String, (Vec<VertexId>, usize)>,
    /// Each task that is done, with its robot.
    pub done: BTreeMap<String, String>,
    pub arrivals: BTreeMap<String, Duration>,
    pub waits: BTreeMap<String, Option<String>>,
    pub jams: Vec<Jam>,
}

pub fn moving(max_speed: f64, acceleration: f64) -> Body {
    Body { motion: Some(Motion { max_speed, acceleration, turn_speed: 90.0 }), ..Body::default() }
}

impl TestFloor {
    /// `#` is a wall, and cells are a metre apart.
    pub fn new(rows: &[&str], max_released: Option<usize>) -> Self {
        let is_free = |Cell { x, y }| rows[y as usize].as_bytes()[x as usize] != b'#';
        let map = Arc::new(Map::from_grid(Grid::new(rows[0].len() as u32, rows.len() as u32, is_free)));
        let settings = FleetSettings {
            lockstep: false,
            max_released,
            solver: Default::default(),
            most_work: Some(5000),
        };
        let planner = Box::new(TrafficPlanner::new(&map, settings));
        Self {
            fleet: Fleet::with_planner(Problem::new(Arc::clone(&map), Vec::new()), planner),
            map,
            commands: Vec::new(),
            now: 0.0,
            paths: BTreeMap::new(),
            done: BTreeMap::new(),
            arrivals: BTreeMap::new(),
            waits: BTreeMap::new(),
            jams: Vec::new(),
        }
    }

    pub fn at(&self, (x, y): (u32, u32)) -> VertexId {
        self.map.grid().unwrap().vertex(Cell { x, y }).unwrap()
    }

    pub fn join(&mut self, id: &str, cell: (u32, u32), body: Body, fixed: bool) {
        let start = self.at(cell);
        self.paths.insert(id.into(), (vec![start], 0));
        self.commands.push(Command::Join(Agent { id: id.into(), start, body, fixed, ..Agent::default() }));
    }

    pub fn task(&mut self, id: &str, robot: Option<&str>, cells: &[(u32, u32)], dwell: u32) {
        let stops = cells.iter().map(|&cell| Stop::new(self.at(cell), Step(dwell))).collect();
        let task = NewTask { id: id.into(), stops, robot: robot.map(String::from), ..NewTask::default() };
        self.commands.push(Command::AddTask(task));
    }

    pub fn answer(&mut self) {
        let now = Duration::from_secs_f64(self.now);
        let events = self.fleet.answer(now, self.commands.drain(..), &Budget::default()).unwrap();
        for release in events.releases {
            self.paths.get_mut(&release.robot).unwrap().0.extend(release.steps);
        }
        let done = events.updates.into_iter().filter(|update| update.state == TaskState::Done);
        self.done.extend(done.map(|update| (update.task, update.robot.unwrap())));
        self.arrivals.extend(events.arrivals);
        self.waits.extend(events.waits);
        self.jams.extend(events.jams);
    }

    /// Gives the steps that a robot has been released and has not made.
    pub fn ahead(&self, robot: &str) -> &[VertexId] {
        let (path, made) = &self.paths[robot];
        &path[made + 1..]
    }

    pub fn step(&mut self, robot: &str) {
        if !self.ahead(robot).is_empty() {
            let (_, made) = self.paths.get_mut(robot).unwrap();
            *made += 1;
            self.commands.push(Command::Progress {
                robot: robot.into(),
                steps: *made as u64,
                is_working: false,
            });
        }
    }

    /// For so many seconds, every robot makes a step a second.
    pub fn run(&mut self, seconds: usize) {
        for _ in 0..seconds {
            self.answer();
            self.now += 1.0;
            Vec::from_iter(self.paths.keys().cloned()).iter().for_each(|robot| self.step(robot));
        }
    }
}
