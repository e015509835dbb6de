//! Learns guidance by simulation.

mod learn;
mod survey;
mod trial;

pub use learn::learn_guidance;
pub use trial::ShiftTrial;
