//! The files that Clearway reads and writes, one module a format.

pub mod atomic;
pub mod config;
pub mod engine;
mod error;
mod fingerprint;
pub mod folder;
pub mod grid;
pub mod json;
pub mod map;
pub mod plot;
pub mod ranker;
pub mod recording;
pub mod scenario;
pub mod sheet;
pub mod svmrank;
pub mod text;
pub mod tokens;
pub mod trials;

pub use error::{FileError, ParseError, excerpt};
pub use map::read as read_map;
