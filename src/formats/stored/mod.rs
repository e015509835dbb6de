//! Clearway's own versioned files, which every later release must still read.

pub mod engine;
mod header;
pub mod ranker;
pub mod recording;
pub mod svmrank;
