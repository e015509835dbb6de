//! The files that Clearway reads and writes, one module a format.

pub mod atomic;
pub mod engine;
mod error;
mod fingerprint;
pub mod grid;
pub mod map;
pub mod plot;
pub mod ranker;
pub mod scenario;
pub mod sheet;
pub mod svmrank;
pub mod text;

pub use error::{FileError, ParseError, excerpt};
pub use map::read as read_map;
