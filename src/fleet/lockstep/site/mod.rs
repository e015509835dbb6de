//! The site as a running fleet sees it: how robots can move, what is closed, and how far each stop is in traffic.

mod cost_to_go;
mod dead_ends;
mod guides;
mod motion;
mod roads;
mod traffic;

pub use cost_to_go::CostToGo;
pub use dead_ends::dead_end_depths;
pub use guides::{GuideKey, Guides};
pub use motion::{MotionGraph, Transition};
pub use roads::{CLOSED, Roads, TransitionCosts};
