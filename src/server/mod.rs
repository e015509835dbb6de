//! The service. A request flows one way: check, admit, plan on a worker thread, encode.
//!
//! [`Calls`] does the work, and needs no runtime, so the command line uses it too.

mod calls;
mod catalogue;
mod deadline;
mod grpc;
mod listen;
mod pool;
mod record;
mod stream;
mod telemetry;

pub use calls::{Call, Calls, Policy};
pub use catalogue::{Catalogue, DEMO_MAP, LEARNED, map_id, misfit};
pub use listen::Server;
pub use telemetry::Admin;
