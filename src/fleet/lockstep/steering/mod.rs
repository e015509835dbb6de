//! Decides each robot's next steps, and releases those that are safe.

mod escape;
mod legs;
mod pilot;
mod release;
mod script;
mod urgency;

pub use pilot::Pilot;
