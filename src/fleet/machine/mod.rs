//! The state machine that a fleet's callers drive.

mod fleet;
mod newcomers;
mod task_states;

pub use fleet::Fleet;
