//! The tasks that are not yet over, and which robots they wait for.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::time::Duration;

use super::commands::NewTask;
use super::events::{Cause, TaskState, TaskUpdate};
use crate::model::Stop;

/// Tasks are numbered as they arrive.
pub type TaskKey = u64;

pub struct OpenTask {
    pub given: NewTask,
    /// The robot that the task names, or that has taken it.
    pub robot: Option<String>,
    /// How many of its stops have been released.
    pub released: usize,
    /// How many of its stops have been made.
    pub made: usize,
    /// When it arrived, on the fleet's clock.
    pub arrived: Duration,
    /// When its robot set out for it. A task in the pool has no such time.
    pub(super) taken: Option<Duration>,
    /// Why the planner finds no way to do it.
    pub(super) blocker: Option<Cause>,
    /// What the caller was last told of its state.
    pub(super) told: TaskUpdate,
    /// When its robot is expected at its last stop, as the caller was last told.
    pub expected: Option<Duration>,
}

#[derive(Default)]
pub struct Backlog {
    pub open: BTreeMap<TaskKey, OpenTask>,
    /// The tasks that any robot may take.
    pub pool: BTreeSet<TaskKey>,
    keys: HashMap<String, TaskKey>,
    /// For a robot's id, the tasks that wait for it, in order.
    queues: HashMap<String, VecDeque<TaskKey>>,
    next_key: TaskKey,
    pub(super) bytes: usize,
    /// The tasks whose state may no longer be what the caller was told.
    pub(super) touched: BTreeSet<TaskKey>,
}

impl Backlog {
    pub fn key_of(&self, id: &str) -> Option<TaskKey> {
        self.keys.get(id).copied()
    }

    pub fn named(&self, id: &str) -> Option<&OpenTask> {
        self.open.get(self.keys.get(id)?)
    }

    /// The tasks that only this robot can do and that it has not taken, in the order in which it must do them.
    pub fn queue(&self, robot: &str) -> impl Iterator<Item = TaskKey> {
        self.queues.get(robot).into_iter().flatten().copied()
    }

    pub(super) fn add(&mut self, given: NewTask, arrived: Duration) -> TaskKey {
        let key = self.next_key;
        self.next_key += 1;
        self.bytes += bytes(&given);
        self.keys.insert(given.id.clone(), key);
        match &given.robot {
            Some(robot) => self.queues.entry(robot.clone()).or_default().push_back(key),
            None => _ = self.pool.insert(key),
        }
        let task = OpenTask {
            robot: given.robot.clone(),
            released: 0,
            made: 0,
            arrived,
            taken: None,
            blocker: None,
            told: TaskUpdate {
                task: given.id.clone(),
                state: TaskState::Waiting,
                robot: None,
                cause: None,
                times: None,
            },
            expected: None,
            given,
        };
        self.open.insert(key, task);
        self.touched.insert(key);
        key
    }

    /// Takes a task out of the pool, or out of its robot's queue, so that the caller can give it to a robot.
    pub(super) fn unlist(&mut self, key: TaskKey) -> Option<&mut OpenTask> {
        let task = self.open.get_mut(&key)?;
        self.pool.remove(&key);
        self.touched.insert(key);
        if let Some((robot, mut queue)) =
            task.robot.as_ref().and_then(|robot| self.queues.remove_entry(robot))
        {
            queue.iter().position(|&own| own == key).and_then(|place| queue.remove(place));
            self.queues.extend((!queue.is_empty()).then_some((robot, queue)));
        }
        Some(task)
    }

    /// Voids the stops that were released and not made. The task becomes its robot's next if it has been begun, names that
    /// robot or `is_kept`. Otherwise it returns to the pool.
    pub(super) fn relist(&mut self, key: TaskKey, is_kept: bool) {
        let Some(task) = self.unlist(key) else { return };
        task.released = task.made;
        task.expected = None;
        task.robot.take_if(|_| task.made == 0 && task.given.robot.is_none() && !is_kept);
        match task.robot.clone() {
            Some(robot) => self.queues.entry(robot).or_default().push_front(key),
            None => {
                task.taken = None;
                self.pool.insert(key);
            }
        }
    }

    pub(super) fn remove(&mut self, key: TaskKey) -> Option<OpenTask> {
        self.unlist(key);
        let task = self.open.remove(&key)?;
        self.keys.remove(&task.given.id);
        self.bytes -= bytes(&task.given);
        Some(task)
    }
}

/// About the memory that an open task takes, with its entries in the tables.
fn bytes(task: &NewTask) -> usize {
    let stops = task.stops.iter().map(|stop| size_of::<Stop>() + size_of_val(&*stop.place));
    let names = task.types.iter().chain(&task.robot).chain([&task.id]);
    2 * size_of::<OpenTask>()
        + stops.chain(names.map(|name| 3 * name.len() + size_of::<String>())).sum::<usize>()
}
