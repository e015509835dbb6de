//! The window planner, for robots in lockstep. Each plan releases one step to every robot.
//!
//! It keeps the next few steps of every robot free of conflicts, and improves them as time allows.

mod assign;
mod floor;
mod planner;
mod pricing;
mod review;
mod site;
mod steering;
mod tuning;
mod window;

pub use planner::WindowPlanner;
