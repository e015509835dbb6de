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
pub mod schedule;
pub mod sheet;
pub mod site;
pub mod svmrank;
mod table;
pub mod tasks;
pub mod text;
pub mod tokens;
mod tree;
pub mod trials;
pub mod viewer;
mod xml;

pub use error::{FileError, ParseError, excerpt};

/// Of an agent's or a node's id.
pub const MAX_ID_BYTES: usize = 256;
