//! The fleet as it stands: where each robot is, what has been released to it, and what it is working on.

mod changes;
mod review;
mod robot;
mod state;

pub use robot::Robot;
pub use state::Floor;
