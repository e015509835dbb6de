//! One agent at a time: distances, constraints, MDDs and the paths in them.

mod arena;
mod budget;
mod closures;
mod constraint;
mod curfew;
mod distance;
mod earliest;
mod fleet;
mod flood;
mod legs;
mod low_level;
mod mdd;
mod mdd_builder;
mod memory;
mod occupancy;
mod reservations;
pub mod ring;
mod route;
mod shards;
mod task;
#[cfg(test)]
mod tests;
mod word;

pub use arena::Arena;
pub use budget::{Budget, Cancel, Limit};
pub use closures::Closures;
pub use constraint::{Constraint, ConstraintSet};
pub use curfew::Curfew;
#[cfg(test)]
pub use distance::Kernel;
pub use distance::{Barriers, DistanceCache, Distances};
pub use earliest::Earliest;
pub use fleet::{Fleet, TaskMaker};
pub use flood::{Direction, Flood};
pub use low_level::{LowLevel, Store};
pub use mdd::Mdd;
pub use memory::{Holding, MemoryPool};
pub use occupancy::{Occupancy, Visit};
pub use reservations::Reservations;
pub use route::RouteFinder;
pub use shards::Shards;
pub use task::{Ending, GONE, Manner, Progress, Spot, Task, Waypoint};
pub use word::{VertexSet, Word};
