//! Reads the files that flags name into requests and instances.

mod agents;
mod fleet;
mod instances;
mod problem;
mod recordings;
pub mod selectors;

pub use instances::InstanceFlags;
pub use problem::{ProblemFlags, read_answer};
