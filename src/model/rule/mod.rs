//! The one rule for conflicts: in a step, an agent's action claims resources, and no two agents claim one.
//!
//! [`ConflictRule::claims`] states it, and [`ConflictRule::claimants`] is its inverse. Every solver, every table
//! and the precedences ask those. The plan checker does not, so that it can catch a fault here.

mod action_set;
mod claims;
mod keep_out;
mod sweeps;
#[cfg(test)]
mod tests;
mod zones;

pub use action_set::ActionSet;
pub use claims::{ConflictRule, Resource};
pub use keep_out::{Footprint, KeepOut, Trace};
pub use sweeps::SizeId;
