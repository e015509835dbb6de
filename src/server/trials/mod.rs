//! Ways to learn from real calls: split them among selectors, solve them twice, or keep them for training.

mod draw;
mod recorder;
mod rerun;

pub use draw::{Assignment, arm, check, shadow};
pub use recorder::Recorder;
pub use rerun::Rerun;
