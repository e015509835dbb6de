//! Collision-free paths for robot fleets, with a proved bound.
//!
//! Clearway is used through its gRPC service or its command line. The library holds only
//! [`proto`], the messages and a client for the service, and [`run`], which is the command line.

mod anytime;
mod api;
mod budget;
mod builtin;
mod cbs;
mod cli;
mod control;
mod execution;
mod fleet;
mod formats;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod guidance;
mod model;
mod parameters;
mod planner;
mod report;
mod search;
mod server;
#[cfg(test)]
mod testing;
mod training;

pub use cli::run;

/// The messages and the client of `clearway.v1`, generated from `proto/clearway/v1/planner.proto`.
///
/// Later releases add fields, so build a message from its `default()`, or from proto3 JSON through `serde`.
pub mod proto {
    pub use crate::api::proto::*;

    #[allow(hidden_glob_reexports, reason = "a new call would break whoever implemented the service's trait")]
    mod planner_service_server {}
}
