//! From a plan to what robots may do next, however late they run.

mod precedence;
#[cfg(test)]
mod tests;
pub mod vda5050;

pub use precedence::{Clearance, Precedences};
