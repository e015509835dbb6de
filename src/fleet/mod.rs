//! Runs a fleet that keeps getting work: tasks and progress go in, and released steps come out.

mod driver;
mod lockstep;
mod messages;
mod simulate;
mod tasks;
#[cfg(test)]
mod tests;

pub use driver::Driver;
pub use messages::{Changes, DriveAnswer, DriveError, DriveSettings, FleetCensus, Release};
pub use simulate::{ShiftRecord, Simulation};
pub use tasks::{NewTask, TaskState, TaskUpdate};
