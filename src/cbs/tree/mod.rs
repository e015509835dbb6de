//! The constraint tree: its nodes, how one is expanded, and the best-first search over them.

mod builder;
mod bypass;
mod expansion;
mod frontier;
mod node;
mod root;
mod router;
mod search;
mod searcher;
mod view;
mod worker;

pub use node::TreeNode;
pub use search::{ConstraintTree, StopRule, TreeOutcome};
pub use searcher::Searcher;
pub use worker::Worker;
