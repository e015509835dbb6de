//! The site as a fleet in lockstep sees it: how robots can move, what is closed, and how far each stop is in traffic.

mod guides;
mod motion;
mod roads;

pub use guides::{GuideKey, Guides};
pub use motion::{MotionGraph, Transition};
pub use roads::Roads;
