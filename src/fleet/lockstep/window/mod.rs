//! The next few steps of every robot. They are free of conflicts at all times, so there is always something safe to
//! release, and they are improved for as long as an answer may take.

mod extend;
mod improve;
mod mover;
mod occupancy;
mod plan;
mod search;

pub use improve::WindowImprover;
pub use mover::{Mover, WindowLeg};
pub use plan::Window;
