//! What a page shows.

use serde::Serialize;

use crate::cbs::select::Ranker;
use crate::fleet::ShiftRecord;
use crate::guidance::LaneCosts;
use crate::model::{AgentId, Cost, Problem, Step, VertexId};

pub struct ViewerScene<'a> {
    pub title: &'a str,
    pub problem: &'a Problem,
    /// In the order of the agents. Any may be empty, and may have steps that are no vertex of the map.
    pub paths: Vec<Vec<Option<VertexId>>>,
    /// The agents whose paths are deferred, ascending.
    pub deferred: Vec<AgentId>,
    pub lanes: Option<LaneCosts<'a>>,
    pub answer: Findings<'a>,
}

/// What a call found out about the problem or its paths. Each command fills its own part.
#[derive(Default)]
pub struct Findings<'a> {
    pub verdict: String,
    pub explanation: &'a str,
    /// What the plan does not heed.
    pub warnings: &'a [String],
    pub lower_bound: Option<Cost>,
    /// `None` if the page is not about a search, and empty if the search was not watched.
    pub history: Option<Vec<ProgressPoint>>,
    pub violations: Vec<ViolationMark<'a>>,
    pub blockers: Vec<BlockerMark<'a>>,
    pub conflicts: Vec<ConflictMark<'a>>,
    pub feature_names: &'a [String],
    /// The ranker that scored the conflicts, if it is at hand.
    pub ranker: Option<&'a Ranker>,
    /// If the page replays a simulated shift, each step of a path is a frame of its record.
    pub shift: Option<ShiftFindings<'a>>,
}

pub struct ShiftFindings<'a> {
    pub record: &'a ShiftRecord,
    /// The name and the value of each figure.
    pub figures: Vec<(&'static str, String)>,
    /// How many tasks were not done. The record lacks those that were never given to the fleet.
    pub undone: usize,
}

/// A search's best cost and lower bound at one moment.
#[derive(Serialize)]
pub struct ProgressPoint {
    pub seconds: f64,
    /// `None` before the first plan.
    pub cost: Option<Cost>,
    pub bound: Cost,
}

#[derive(Serialize)]
pub struct ViolationMark<'a> {
    pub robots: &'a [String],
    pub step: Step,
    pub description: &'a str,
}

pub struct BlockerMark<'a> {
    pub robots: &'a [String],
    pub vertex: Option<VertexId>,
    pub reason: String,
    pub description: &'a str,
}

pub struct ConflictMark<'a> {
    pub robots: &'a [String],
    pub vertices: Vec<VertexId>,
    pub step: Step,
    pub cardinality: &'a str,
    pub score: f64,
    pub features: &'a [f64],
}
