//! The largest input that a call may bring. Each default is well above what a real site needs.

use std::fmt;
use std::time::Duration;

use super::{Error, Refusal, proto};
use crate::formats::MAX_ID_BYTES;
use crate::formats::grid::MAX_VERTICES;

const MAX_CLOSURES: usize = 16_384;
/// A closure counts once for each type that it names.
const MAX_TYPED_CLOSURES: usize = 4 * MAX_CLOSURES;
const MAX_RESERVED: usize = 1 << 17;
pub const MAX_CLOSURE_STEP: u32 = 1_000_000;

/// The stops of one agent.
pub const MAX_STOPS: usize = 1_000;
pub const MAX_DWELL: u32 = 60_000;
pub const MAX_WORK_TIME: Duration = Duration::from_hours(24);

/// In metres.
pub const MAX_RADIUS: f64 = 10.0;
pub const MAX_RADIUS_IN_CELLS: f64 = 5.0;
/// In metres from the origin, along either axis. Beyond it, distances are too coarse to keep robots apart.
pub const FARTHEST: f64 = 1e8;
/// In degrees a step.
pub const LEAST_TURN_RATE: f64 = 1.0;
/// In metres a second.
pub const LEAST_SPEED: f64 = 0.001;
pub const MAX_SPEED: f64 = 100.0;
/// In metres a second squared.
pub const LEAST_ACCELERATION: f64 = 0.001;
/// In degrees a second.
pub const LEAST_TURN_SPEED: f64 = 0.1;
pub const MAX_BODIES: usize = 16;

pub const MAX_WEIGHT: u32 = 1_000;
pub const MAX_TOTAL_WEIGHT: u32 = 500_000;

/// The vertices of one goal or stop.
pub const MAX_ANY_OF: usize = 1_000;
/// The vertices of all goals and stops that have several.
pub const MAX_CHOICES: usize = 1 << 22;

const MAX_ZONES: usize = 16_384;
/// Over all zones.
const MAX_ZONE_LOCATIONS: usize = 1 << 18;

/// The zones of a request that share one location. Each adds to the work of every step there.
pub const MAX_ZONE_DEPTH: u32 = 64;

const EDGES_PER_VERTEX: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub agents: usize,
    /// Of a map that comes with the request.
    pub vertices: usize,
    /// Over all the paths of a request, and over all its committed moves and stops.
    pub steps: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { agents: 20_000, vertices: MAX_VERTICES, steps: 1 << 24 }
    }
}

impl Limits {
    /// The highest that can be set.
    pub const MOST: Self = Self { agents: 1 << 16, vertices: MAX_VERTICES, steps: 1 << 28 };

    pub fn check_agents(&self, field: &str, count: usize) -> Result<(), Error> {
        check(field, count, "agents", self.agents, " (max_agents)")
    }

    pub fn check_vertices(&self, field: &str, count: usize) -> Result<(), Error> {
        check(field, count, "vertices", self.vertices, " (max_vertices)")
    }

    pub fn check_edges(&self, field: &str, count: usize) -> Result<(), Error> {
        check(field, count, "edges", self.vertices * EDGES_PER_VERTEX, " (4 x max_vertices)")
    }

    pub fn check_steps(&self, field: &str, count: usize) -> Result<(), Error> {
        check(field, count, "steps", self.steps, " (max_steps)")
    }

    pub fn check_tasks(&self, problem: &proto::Problem) -> Result<(), Error> {
        check("problem.closures", problem.closures.len(), "closures", MAX_CLOSURES, "")?;
        let typed = problem.closures.iter().map(|closure| closure.types.len()).sum();
        check("problem.closures", typed, "types over all closures", MAX_TYPED_CLOSURES, "")?;
        check("problem.zones", problem.zones.len(), "zones", MAX_ZONES, "")?;
        let locations = problem.zones.iter().map(|zone| zone.locations.len()).sum();
        check("problem.zones", locations, "locations over all zones", MAX_ZONE_LOCATIONS, "")?;
        if problem.rules.is_some_and(|rules| rules.reserve_committed) {
            let reserved = problem.agents.iter().map(|agent| agent.committed.len()).sum();
            check("problem.agents", reserved, "committed moves", MAX_RESERVED, " (with reserve_committed)")?;
        }
        let mut steps = 0;
        for (index, agent) in problem.agents.iter().enumerate() {
            check(format_args!("problem.agents[{index}].stops"), agent.stops.len(), "stops", MAX_STOPS, "")?;
            let stays = agent.stops.iter().map(|stop| stop.dwell_steps.min(MAX_DWELL) as usize + 1);
            steps += agent.committed.len() + stays.sum::<usize>();
        }
        check("problem.agents", steps, "steps of committed moves and stops", self.steps, " (max_steps)")
    }
}

pub fn check_id(field: impl fmt::Display, id: &str) -> Result<(), Error> {
    check(field, id.len(), "bytes", MAX_ID_BYTES, "")
}

fn check(field: impl fmt::Display, count: usize, things: &str, limit: usize, key: &str) -> Result<(), Error> {
    if count > limit {
        let fault = format!("{count} {things} is over the limit of {limit}{key}");
        return Err(Error::invalid(field, fault).because(Refusal::Limit));
    }
    Ok(())
}
