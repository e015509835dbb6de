//! Collision-free paths for robot fleets, with a proved bound.
//!
//! Clearway is used through its gRPC service or its command line. The library holds only
//! [`proto`], the messages and a client for the service, and [`run`], which is the command line.

mod anytime;
mod api;
mod builtin;
mod cbs;
mod cli;
mod dispatch;
mod formats;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod model;
mod planner;
mod search;
mod server;
#[cfg(test)]
mod testing;
mod training;

pub use api::proto;
pub use cli::run;
