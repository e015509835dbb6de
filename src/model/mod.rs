//! What a problem and a plan are. Nothing here searches.

mod check;
mod geometry;
mod graph;
mod grid;
mod ids;
mod map;
mod nearest;
mod network;
mod plan;
mod point;
mod problem;
mod roadmap;

pub use check::{Violation, commitment_violations, path_violations, violations};
pub use geometry::Geometry;
pub use graph::Graph;
pub use grid::{Cell, Grid, Tile};
pub use ids::{AgentId, Cost, IdVec, Step, VertexId};
pub use map::{Fingerprint, Layout, Map};
pub use network::{Edge, Network, NetworkNode};
pub use plan::{Path, Plan, path_cost, position, without_final_waits};
pub use point::{Bounds, Point};
pub use problem::{Agent, Closure, Problem, Rules, Stop};
pub use roadmap::{Lane, Node, Roadmap};
