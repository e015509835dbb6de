//! The tasks that are not yet over, and what the caller has been told of each.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::time::{Duration, Instant};

use crate::model::{Body, Stop, VertexId};

/// Tasks are numbered as they arrive.
pub type TaskKey = u64;

#[derive(Clone, Debug, Default)]
pub struct NewTask {
    pub id: String,
    /// At least one.
    pub stops: Vec<Stop>,
    pub robot: Option<String>,
    /// If there are any, only a robot of one of them takes it.
    pub types: Vec<String>,
    pub weight: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TaskState {
    Assigned,
    Blocked,
    Done,
    Cancelled,
    Refused,
}

#[derive(Clone, Debug)]
pub struct TaskUpdate {
    pub task: String,
    pub state: TaskState,
    pub robot: Option<String>,
    /// Why it is blocked or refused, and where.
    pub cause: Option<(String, Option<VertexId>)>,
    /// For a task that is done: the time from its arrival until a robot set out for it, and until now.
    pub times: Option<[Duration; 2]>,
}

pub struct OpenTask {
    pub given: NewTask,
    /// The robot that it names, or that has taken it.
    pub robot: Option<String>,
    /// How many of its stops have been released, and how many of those made.
    pub released: usize,
    pub made: usize,
    /// Whether some stop is known to be out of reach until the closures or the fleet change.
    pub is_cut_off: bool,
    /// Until then too, the kinds of robot that have no way from one of its stops to the next.
    pub ruled_out: Vec<usize>,
    /// The fleet's clock when it arrived.
    pub born: f64,
    arrived: Instant,
    taken: Option<Instant>,
    told: Option<TaskState>,
}

#[derive(Default)]
pub struct Backlog {
    pub open: BTreeMap<TaskKey, OpenTask>,
    keys: HashMap<String, TaskKey>,
    /// Those that any robot may take.
    pub pool: BTreeSet<TaskKey>,
    /// For a robot's id, those that wait for it, in order.
    queues: HashMap<String, VecDeque<TaskKey>>,
    next_key: TaskKey,
    pub blocked: usize,
    pub bytes: usize,
    pub updates: Vec<TaskUpdate>,
}

impl NewTask {
    pub fn admits(&self, vehicle_type: &str) -> bool {
        self.types.is_empty() || self.types.iter().any(|own| own == vehicle_type)
    }

    fn bytes(&self) -> usize {
        let stops = self.stops.iter().map(|stop| size_of::<Stop>() + size_of_val(&*stop.place));
        let names = self.types.iter().chain(&self.robot).chain([&self.id]).map(|name| 2 * name.len() + 24);
        2 * size_of::<OpenTask>() + stops.chain(names).sum::<usize>()
    }
}

impl OpenTask {
    pub fn suits(&self, kind: usize, body: &Body) -> bool {
        self.given.admits(&body.vehicle_type) && !self.ruled_out.contains(&kind)
    }
}

impl Backlog {
    pub fn key_of(&self, id: &str) -> Option<TaskKey> {
        self.keys.get(id).copied()
    }

    pub fn add(&mut self, given: NewTask, born: f64) -> TaskKey {
        let (key, robot) = (self.next_key, given.robot.clone());
        (self.next_key, self.bytes) = (key + 1, self.bytes + given.bytes());
        self.keys.insert(given.id.clone(), key);
        match &robot {
            Some(robot) => self.queues.entry(robot.clone()).or_default().push_back(key),
            None => _ = self.pool.insert(key),
        }
        let (released, made, is_cut_off, ruled_out, taken, told) = Default::default();
        self.open.insert(
            key,
            OpenTask {
                given,
                robot,
                released,
                made,
                is_cut_off,
                ruled_out,
                born,
                arrived: Instant::now(),
                taken,
                told,
            },
        );
        key
    }

    pub fn refuse(&mut self, task: String, why: String) {
        self.updates.push(TaskUpdate {
            task,
            state: TaskState::Refused,
            robot: None,
            cause: Some((why, None)),
            times: None,
        });
    }

    /// The next task that waits for this robot.
    pub fn next_for(&self, robot: &str) -> Option<TaskKey> {
        self.queues.get(robot)?.front().copied()
    }

    pub fn take(&mut self, key: TaskKey, robot: &str) {
        self.unlist(key);
        let Some(task) = self.open.get_mut(&key) else { return };
        task.taken.get_or_insert_with(Instant::now);
        if task.robot.is_none() {
            task.robot = Some(robot.into());
            self.blocked -= usize::from(task.told.take() == Some(TaskState::Blocked));
        }
        if !task.is_cut_off {
            self.tell_assigned(key);
        }
    }

    /// Voids the stops that were released and not made. A task that has been begun, or names its robot, is that one's next.
    pub fn give_back(&mut self, key: TaskKey) {
        let Some(task) = self.open.get_mut(&key) else { return };
        task.released = task.made;
        task.robot.take_if(|_| task.made == 0 && task.given.robot.is_none());
        match &task.robot {
            Some(robot) => self.queues.entry(robot.clone()).or_default().push_front(key),
            None => _ = self.pool.insert(key),
        }
    }

    /// Ends a task as done or cancelled.
    pub fn close(&mut self, key: TaskKey, state: TaskState) {
        self.unlist(key);
        let Some(task) = self.open.remove(&key) else { return };
        self.keys.remove(&task.given.id);
        self.bytes -= task.given.bytes();
        self.blocked -= usize::from(task.told == Some(TaskState::Blocked));
        let times = task
            .taken
            .filter(|_| state == TaskState::Done)
            .map(|taken| [taken - task.arrived, task.arrived.elapsed()]);
        self.updates.push(TaskUpdate { task: task.given.id, state, robot: task.robot, cause: None, times });
    }

    /// Says that a task goes on, if it has a robot.
    pub fn tell_assigned(&mut self, key: TaskKey) {
        let Some(task) = self.open.get_mut(&key) else { return };
        let before = std::mem::replace(&mut task.told, task.robot.as_ref().map(|_| TaskState::Assigned));
        self.blocked -= usize::from(before == Some(TaskState::Blocked));
        if task.told.is_some() && before != task.told {
            let (id, robot) = (task.given.id.clone(), task.robot.clone());
            self.updates.push(TaskUpdate {
                task: id,
                state: TaskState::Assigned,
                robot,
                cause: None,
                times: None,
            });
        }
    }

    pub fn tell_blocked(
        &mut self,
        key: TaskKey,
        cause: impl FnOnce(&OpenTask) -> (String, Option<VertexId>),
    ) {
        let Some(task) = self.open.get_mut(&key) else { return };
        if task.told.replace(TaskState::Blocked) != Some(TaskState::Blocked) {
            self.blocked += 1;
            let (id, robot, cause) = (task.given.id.clone(), task.robot.clone(), Some(cause(task)));
            self.updates.push(TaskUpdate { task: id, state: TaskState::Blocked, robot, cause, times: None });
        }
    }

    fn unlist(&mut self, key: TaskKey) {
        self.pool.remove(&key);
        let Some(robot) = self.open.get(&key).and_then(|task| task.robot.as_ref()) else { return };
        let Some(queue) = self.queues.get_mut(robot) else { return };
        if let Some(place) = queue.iter().position(|&own| own == key) {
            queue.remove(place);
        }
        if queue.is_empty() {
            self.queues.remove(robot);
        }
    }
}
