//! Lowers the cost of a plan.

mod bandit;
mod lns;
mod neighbourhood;

pub use lns::{Lns, Ties};
