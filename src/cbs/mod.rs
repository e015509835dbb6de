//! Conflict-Based Search (Sharon et al., 2015): the optimal solver.
//!
//! A node of the constraint tree gives each agent a cheapest path under its constraints. Expanding a node
//! picks one conflict and splits on it, so that every plan obeys at least one child.

mod board;
mod bypass;
mod clashes;
mod conflict;
mod context;
mod dependence;
mod draft;
mod expansion;
mod frontier;
mod groups;
mod heuristic;
pub mod joint_astar;
mod memo;
mod node;
mod rank;
mod ring;
mod searcher;
pub mod select;
mod settings;
mod solver;
mod split;
mod symmetry;
mod tree;
mod worker;

pub use conflict::{Candidate, Cardinality, Conflict, SplitKind};
pub use context::SearchContext;
pub use rank::{Ranked, Ranking, rank};
pub use settings::{Heuristic, Settings, Technique};
pub use solver::{Conclusion, Solver};
