//! Independence detection (Standley, AAAI 2010): groups of agents that need not meet are solved apart.
//!
//! One tree over several such groups would be the product of their trees. A group's optimum, found as if it
//! were alone, is a lower bound on its cost in any plan. So if the groups' plans do not collide, together
//! they are optimal. Two groups whose plans collide are replanned at the same cost, or else merged. Sound on
//! any graph.

mod group_search;
mod partition;
mod plans;

pub use group_search::GroupSearch;
pub use partition::NextAction;
pub use plans::GroupPlans;
