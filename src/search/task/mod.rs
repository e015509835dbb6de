//! What each agent has to do, in the form that the searches use.

mod agent;
mod builder;
mod closures;
mod fleet;

pub use agent::{Ending, Progress, Task, TaskTraits, TimedState, Waypoint};
pub use builder::TaskBuilder;
pub use closures::Closures;
pub use fleet::Fleet;
