//! Collision-free paths for robot fleets, with a proved bound.

mod builtin;
mod cbs;
mod formats;
mod model;
mod planner;
mod search;
#[cfg(test)]
mod testing;
mod training;
