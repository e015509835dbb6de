//! What a running fleet's manager says, and what it is told.

use std::collections::BTreeMap;
use std::time::Duration;

use super::tasks::{NewTask, TaskUpdate};
use crate::budget::Limit;
use crate::model::{Agent, Closure, VertexId};
use crate::planner::Options;

#[derive(Clone, Debug)]
pub struct DriveSettings {
    pub lockstep: bool,
    /// At their own pace, the most steps that are released ahead of a robot.
    pub max_released: usize,
    /// The seed, the guidance, and how CBS searches while the fleet is small.
    pub solver: Options,
    /// The search nodes of one answer. With it, a run that never meets its deadlines repeats exactly.
    pub most_work: Option<u64>,
}

/// For all robots, and by type.
pub type ClosureLists = (Vec<Closure>, BTreeMap<String, Vec<Closure>>);

/// They are applied in this order.
#[derive(Default)]
pub struct Changes {
    /// Robots, each with how many of its released steps it has made.
    pub progress: Vec<(String, u64)>,
    pub cancelled: Vec<String>,
    pub removed: Vec<String>,
    /// They join, or replace the robots of their ids.
    pub agents: Vec<Agent>,
    pub closures: Option<ClosureLists>,
    /// A task that is not valid comes as its id, and why.
    pub tasks: Vec<Result<NewTask, (String, String)>>,
}

#[derive(Default)]
pub struct DriveAnswer {
    pub releases: Vec<Release>,
    pub updates: Vec<TaskUpdate>,
    pub warnings: Vec<String>,
    pub census: FleetCensus,
    pub expanded_nodes: u64,
    pub selection_time: Duration,
}

/// The fleet after an answer.
#[derive(Clone, Copy, Default)]
pub struct FleetCensus {
    pub robots: usize,
    /// Those that have a task and no step to make.
    pub waiting_robots: usize,
    pub open_tasks: usize,
    pub blocked_tasks: usize,
}

#[derive(Default)]
pub struct Release {
    pub robot: String,
    pub steps: Vec<VertexId>,
    /// One for each step, if the robot has a turn rate.
    pub headings: Vec<f64>,
    /// The index of the step at which a stay ends, its task, and the index of its stop.
    pub calls: Vec<(usize, String, usize)>,
}

/// Why a fleet cannot be driven on.
#[derive(Debug, thiserror::Error)]
pub enum DriveError {
    #[error("{field}: {fault}")]
    Invalid { field: &'static str, fault: String },
    #[error("{0}")]
    Limit(Limit),
    #[error("the planner withheld a faulty answer, which is a bug in Clearway: {0}")]
    Fault(String),
}

impl From<Limit> for DriveError {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}
