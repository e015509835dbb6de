//! The one flood through time, which finds MDDs under constraints and paths among reserved ones. There is no A*.

mod diagram;
mod earliest;
mod legs;
mod obstacles;
mod trace;

pub use diagram::{Levels, project};
pub use earliest::EarliestArrival;
pub use legs::{Scope, TimedFlood};
pub use obstacles::Constrained;
pub use trace::{Courtesy, TraceStyle};
