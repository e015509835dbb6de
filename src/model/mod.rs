//! What a problem and a plan are. Nothing here searches.

mod check;
mod graph;
mod grid;
mod ids;
mod map;
mod plan;
mod problem;

pub use check::{Violation, commitment_violations, path_violations, violations};
pub use graph::Graph;
pub use grid::{Cell, Grid, Tile};
pub use ids::{AgentId, Cost, IdVec, Step, VertexId};
pub use map::{Fingerprint, Layout, Map, Node};
pub use plan::{Path, Plan, path_cost, position, without_final_waits};
pub use problem::{Agent, Closure, Problem, Rules, Stop};
