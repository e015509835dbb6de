//! One agent at a time: distances, constraints, MDDs and the paths in them.

mod arena;
mod budget;
mod constraint;
mod curfew;
mod distance;
mod earliest;
mod flood;
mod low_level;
mod mdd;
mod mdd_builder;
mod memory;
mod occupancy;
mod reservations;
mod route;
mod shards;
mod task;
#[cfg(test)]
mod tests;
mod word;

pub use arena::Arena;
pub use budget::{Budget, Cancel, Limit};
pub use constraint::{Constraint, ConstraintSet};
pub use curfew::Curfew;
#[cfg(test)]
pub use distance::Kernel;
pub use distance::{DistanceCache, Distances};
pub use earliest::Earliest;
pub use flood::{Direction, Flood};
pub use low_level::{LowLevel, Store};
pub use mdd::Mdd;
pub use memory::{Holding, MemoryPool};
pub use occupancy::{Occupancy, Visit};
pub use reservations::Reservations;
pub use route::RouteFinder;
pub use shards::Shards;
pub use task::Task;
pub use word::{VertexSet, Word};
