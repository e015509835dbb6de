//! The files that Clearway reads and writes, one module a format.

pub mod atomic;
mod error;
pub mod grid;
pub mod map;
pub mod ranker;
pub mod scenario;
pub mod text;

pub use error::{FileError, ParseError, excerpt};
pub use map::read as read_map;
