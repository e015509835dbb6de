//! Conflict-Based Search.

mod conflict;
pub mod select;
mod settings;

pub use conflict::{Candidate, Cardinality, Conflict};
pub use settings::{Heuristic, Settings};
