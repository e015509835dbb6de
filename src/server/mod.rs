//! The service. A request flows one way: gate, check, admit, plan on a worker thread, encode.
//!
//! [`Calls`] does the work, and needs no runtime, so the command line uses it too.

mod admission;
mod call;
mod calls;
mod catalogue;
mod connections;
mod gate;
mod grpc;
mod listen;
mod live;
mod maps;
mod policy;
mod reload;
pub mod security;
mod stream;
pub mod telemetry;
mod trials;
mod watched;

pub use admission::Capacity;
pub use call::Call;
pub use calls::Calls;
pub use catalogue::{Catalogue, DEMO_MAP, LEARNED, map_id, misfit};
pub use listen::{Server, Service};
pub use policy::Policy;
pub use reload::{Reloader, Sources, read_rankers};
pub use trials::Recorder;
