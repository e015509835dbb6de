//! What commands print and write.

mod console;
pub mod destination;
pub mod guidance;
pub mod page;
pub mod progress;
pub mod ranker;
pub mod scoreboard;
pub mod shifts;
pub mod summary;

pub use console::{Out, answer, count, list, print, table, to_stderr, warn};
