//! The instances to train and race on.

mod reach;
mod source;
mod spacing;

pub use reach::largest_part;
pub use source::{Instance, InstanceSource, Purpose};
