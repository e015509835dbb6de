//! Lowers the cost of a plan.

mod bandit;
mod lns;
mod neighbourhood;
mod straighten;

pub use lns::{Lns, Ties};
pub use straighten::straighten;
