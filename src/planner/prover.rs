//! The side of a call that raises the bound: CBS, a turn at a time.

use std::time::Duration;

use super::score::{Score, Turn};
use crate::budget::{Budget, Limit};
use crate::cbs::{Conclusion, SearchContext, Solver};
use crate::model::{AgentId, Plan};

/// Why the prover has no more to do.
pub enum Proved {
    Plan(Plan),
    /// The other side's plan is good enough.
    Bound,
    Infeasible(Vec<AgentId>),
    Stopped(Limit),
}

pub struct Prover<'a> {
    solver: Solver<'a>,
    /// The solver's own part of the call's budget, which also ends its turns.
    part: &'a Budget,
    max_gap: f64,
}

impl<'a> Prover<'a> {
    pub fn new(context: SearchContext<'a>, threads: usize, max_gap: f64) -> Self {
        Self { solver: Solver::new(context, threads), part: context.budget, max_gap }
    }

    pub fn selection_time(&self) -> Duration {
        self.solver.selection_time()
    }

    /// `None` if only the turn is over.
    pub fn take_turn(&mut self, turn: Turn, score: &Score) -> Option<Proved> {
        match turn {
            Turn::Time(time) => self.part.lend_time(time),
            Turn::Work(nodes) => self.part.lend_nodes(nodes),
            Turn::Endless => {}
        }
        if score.is_closed() {
            return Some(Proved::Stopped(Limit::Cancelled));
        }
        let conclusion = self.solver.solve(self.max_gap, score.bound_needed());
        score.raise_bound(self.solver.bound());
        Some(match conclusion {
            Ok(Conclusion::Solved(plan)) => Proved::Plan(plan),
            Ok(Conclusion::Bounded) => Proved::Bound,
            Ok(Conclusion::Infeasible(agents)) => Proved::Infeasible(agents),
            Err(limit) if self.part.has_run_out_of(limit) => Proved::Stopped(limit),
            Err(_) => return None,
        })
    }
}
