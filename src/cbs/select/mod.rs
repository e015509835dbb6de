//! Which conflict to resolve.

mod view;

pub use view::{NodeView, Probe, Selector};
