//! Plans without proofs: a first one at once, and better ones for as long as there is time.

mod bandit;
mod floor;
mod lacam;
mod lns;
mod neighbourhood;
mod pibt;
mod priority;
mod repair;
mod stagger;
mod swap;
#[cfg(test)]
mod tests;
mod traffic;
mod warm;

pub use lacam::{Found, Lacam};
pub use lns::{Lns, Ties};
pub use priority::Attempt;
pub use repair::Repair;
pub use warm::Routes;

use crate::model::{Cost, VertexId, path_cost};
use crate::search::Task;

/// How much more than its shortest a path for the task costs.
fn delay(task: &Task, path: &[VertexId]) -> Cost {
    path_cost(path) - task.shortest
}
