//! The gRPC side of the server, from a connection to a handler.

mod connections;
mod gate;
mod handlers;
mod listen;
mod stream;

pub use listen::{Server, bind};
