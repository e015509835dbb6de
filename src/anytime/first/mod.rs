//! Ways to a first plan: LaCAM over PIBT, and prioritised planning from scratch or from a warm start.

mod configuration;
mod intents;
mod lacam;
mod pibt;
mod prioritised;
mod repair;
mod retiming;
mod swap;
mod warm;

pub use lacam::Lacam;
pub use prioritised::{Attempt, PrioritisedPlanner, PriorityOrder};
pub use repair::Repair;
pub use retiming::is_retimed;
pub use warm::WarmStart;
