//! The window planner.

pub mod assign;
pub mod floor;
pub mod pricing;
pub mod site;
pub mod steering;
mod tuning;
mod window;
