//! What a page shows.

use serde::Serialize;

use crate::cbs::select::Ranker;
use crate::model::{Cost, Problem, Step, VertexId};

pub struct Scene<'a> {
    pub title: &'a str,
    pub problem: &'a Problem,
    /// In the order of the agents. Any may be empty, and may have steps that are no vertex of the map.
    pub paths: Vec<Vec<Option<VertexId>>>,
    pub answer: Answer<'a>,
}

/// What was said of the problem or its paths. Each command fills its own part.
#[derive(Default)]
pub struct Answer<'a> {
    pub verdict: String,
    pub explanation: &'a str,
    pub lower_bound: Option<Cost>,
    /// `None` if the page is not about a search, and empty if the search was not watched.
    pub history: Option<Vec<Progress>>,
    pub violations: Vec<Violation<'a>>,
    pub conflicts: Vec<Conflict<'a>>,
    pub feature_names: &'a [String],
    /// The one that scored the conflicts, if it is at hand.
    pub ranker: Option<&'a Ranker>,
}

/// Where a search stood.
#[derive(Serialize)]
pub struct Progress {
    pub seconds: f64,
    /// `None` before the first plan.
    pub cost: Option<Cost>,
    pub bound: Cost,
}

#[derive(Serialize)]
pub struct Violation<'a> {
    pub robots: &'a [String],
    pub step: Step,
    pub description: &'a str,
}

pub struct Conflict<'a> {
    pub robots: &'a [String],
    pub vertices: Vec<VertexId>,
    pub step: Step,
    pub cardinality: &'a str,
    pub score: f64,
    pub features: &'a [f64],
}
