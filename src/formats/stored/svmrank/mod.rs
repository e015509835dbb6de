//! Training data in SVMrank's text format: a line for each conflict, and a `qid` for each search node.
//!
//! ```text
//! # clearway-data: 1
//! # engine: wdg
//! # features: 3:cardinal 15:step
//! # instance: 0
//! 1 qid:1 3:1 15:0.25
//! 0 qid:1 15:1
//! # end
//! ```
//!
//! Clearway's additions are all in comments, which other readers skip. A header may come again, so
//! files can be joined. A file with none is taken to number its features as this release does.

mod reader;
#[cfg(test)]
mod tests;
mod writer;

#[cfg(any(test, fuzzing))]
pub use reader::parse;
pub use reader::read;
pub use writer::DataWriter;
