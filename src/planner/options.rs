//! How a call is to be solved.

use std::sync::Arc;

use crate::cbs::Settings;
use crate::cbs::select::Selection;
use crate::guidance::Guidance;
use crate::model::Plan;

/// Which solvers run. Each strategy stops as soon as its plan is proved good enough.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// A plan at once, then better plans and bounds.
    BestPlan,
    /// Only CBS, which has no plan until it is done.
    #[default]
    Optimal,
    FirstPlan,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub strategy: Strategy,
    pub settings: Settings,
    pub selection: Selection,
    /// It must be for the problem's map.
    pub guidance: Option<Arc<Guidance>>,
    pub seed: u64,
    /// Stop once the plan costs at most `1 + max_gap` times the bound.
    pub max_gap: f64,
    /// For one search. 0 is taken as 1.
    pub threads: usize,
    /// The plan being executed: any paths, in the agents' order. It makes `Optimal` act as `BestPlan`.
    pub warm_start: Option<Arc<Plan>>,
    /// Whether to defer agents where there is no plan for all, or none is found in time.
    pub allow_partial: bool,
}
