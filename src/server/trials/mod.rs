//! Ways to learn from real calls: split them among selectors, solve them twice, or keep them for training.

mod draw;
mod recorder;
mod shadow;

pub use draw::{arm, shadow};
pub use recorder::Recorder;
pub use shadow::start_shadow;
