//! What one agent's search looks up about the others.

mod avoidance;
mod constraints;
mod multiset;
mod reservation;

pub use avoidance::{AvoidanceTable, Visit};
pub use constraints::ConstraintTable;
pub use reservation::{Afterwards, ReservationTable};
