//! One agent at a time.

mod budget;
mod occupancy;

pub use budget::{Budget, Cancel, Limit};
pub use occupancy::{Occupancy, Visit};
