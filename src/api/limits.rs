//! The largest input that a call may bring. Each limit is well above what a real site needs.

use super::Error;
pub use crate::formats::grid::MAX_VERTICES;

pub const MAX_AGENTS: usize = 20_000;
pub const MAX_EDGES: usize = 1 << 24;
/// Over all the paths of a request.
pub const MAX_STEPS: usize = 1 << 24;
/// Of an agent's or a node's id.
pub const MAX_ID_BYTES: usize = 256;
/// Of one gRPC request.
pub const MAX_MESSAGE_BYTES: usize = 64 << 20;

/// Refuses a `count` of `things` in `field` that is over `limit`.
pub fn check(field: impl std::fmt::Display, count: usize, things: &str, limit: usize) -> Result<(), Error> {
    if count > limit {
        return Err(Error::invalid(field, format!("{count} {things} is over the limit of {limit}")));
    }
    Ok(())
}
