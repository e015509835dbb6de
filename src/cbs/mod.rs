//! Conflict-Based Search (Sharon et al., 2015): the optimal solver.
//!
//! A node of the constraint tree gives each agent a cheapest path under its constraints. Expanding a node
//! picks one conflict and splits on it, so that every plan obeys at least one child.

mod board;
mod conflict;
mod dependence;
mod expansion;
mod frontier;
mod heuristic;
mod node;
pub mod select;
mod settings;
mod solver;
mod split;
mod worker;

pub use conflict::{Candidate, Cardinality, Conflict};
pub use settings::{Heuristic, Settings};
pub use solver::{Conclusion, Ranked, Report, Solver};
