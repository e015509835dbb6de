//! One agent at a time: distances, constraints, MDDs and the paths in them.

mod closures;
mod constraint;
mod distance;
mod earliest;
mod fleet;
mod flood;
mod legs;
mod low_level;
mod mdd;
mod mdd_builder;
mod occupancy;
mod reservations;
pub mod ring;
mod route;
mod shards;
mod task;
#[cfg(test)]
mod tests;
mod word;

pub use closures::Closures;
pub use constraint::{Constraint, ConstraintSet};
#[cfg(test)]
pub use distance::Kernel;
pub use distance::{Barriers, DistanceCache, Distances};
pub use earliest::EarliestArrival;
pub use fleet::{Fleet, TaskBuilder};
pub use flood::{Direction, Flood};
pub use low_level::{LowLevel, Store};
pub use mdd::Mdd;
pub use occupancy::{AvoidanceTable, Visit};
pub use reservations::ReservationTable;
pub use route::RouteFinder;
pub use shards::Shards;
pub use task::{Ending, GONE, Progress, Task, TaskTraits, TimedState, Waypoint};
pub use word::{VertexSet, Word};
