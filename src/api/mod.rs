//! Protobuf to model and back, with all checks on input. The command line and the server share it.

pub mod answer;
pub mod decoded_size;
pub mod drive;
mod error;
pub mod execution;
pub mod limits;
pub mod location;
pub mod options;
pub mod paths;
pub mod problem;
pub mod proto;
pub mod warnings;

pub use error::{Error, Refusal};
pub use limits::Limits;

/// The proto and its imports, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
