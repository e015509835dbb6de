//! The largest input that a call may bring. Each default is well above what a real site needs.

use std::fmt;

use super::{Error, Refusal, proto};
use crate::formats::MAX_ID_BYTES;
use crate::formats::grid::MAX_VERTICES;

const MAX_CLOSURES: usize = 16_384;
const MAX_RESERVED: usize = 1 << 17;
pub const MAX_CLOSURE_STEP: u32 = 1_000_000;

/// Of one agent.
const MAX_STOPS: usize = 1_000;
pub const MAX_DWELL: u32 = 60_000;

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
