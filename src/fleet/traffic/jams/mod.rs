//! Ends every jam that can be ended, and reports the rest.

mod class;
mod rescue;
mod settle;
mod shuffle;
mod watch;

pub use class::JamClass;
pub use settle::settle;
pub use watch::{Deadlock, JamWatch};
