//! What a selector may know of a constraint-tree node, and what a selector is.

use crate::budget::Limit;
use crate::cbs::{Candidate, Conflict, SearchTuning};
use crate::model::{AgentId, Cost, Graph, Step, VertexId};
use crate::search::Visit;

/// A child that splitting on a candidate would give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Probe {
    /// Its cost plus its heuristic, and at least its parent's bound.
    pub bound: Cost,
    pub conflicts: u32,
}

/// A node of the constraint tree. Nothing here changes the node.
pub trait NodeView {
    fn graph(&self) -> &Graph;

    /// The number of agents in the whole problem. Every agent id is below it.
    fn fleet_size(&self) -> usize;

    /// The agents that this tree plans for.
    fn agents(&self) -> &[AgentId];

    /// Every conflict among their paths.
    fn conflicts(&self) -> &[Conflict];

    /// The conflicts to choose from. Those of one pair of agents are adjacent.
    fn candidates(&self) -> &[Candidate];

    fn path(&self, agent: AgentId) -> &[VertexId];

    /// Makes `visits` valid until the next probe. Most selectors can skip this cost.
    fn load_visits(&mut self);

    /// The stays at `vertex` of all agents' paths.
    fn visits(&self, vertex: VertexId) -> &[Visit];

    /// The cost of the agent's shortest path with no constraints.
    fn shortest_length(&self, agent: AgentId) -> Step;

    /// The number of vertices at `step` on the agent's cheapest paths: 0 past its cost.
    fn mdd_width(&self, agent: AgentId, step: Step) -> u32;

    /// The weight of the edge between two agents in the heuristic's graph: 0 if there is none.
    fn pair_weight(&self, agents: [AgentId; 2]) -> Cost;

    /// The node's cost plus its heuristic.
    fn bound(&self) -> Cost;

    /// Fails once the search's budget has run out.
    fn poll(&self) -> Result<(), Limit>;

    /// Builds the two children of a candidate, once. A child with no plan is `None`.
    fn probe(&mut self, candidate: usize) -> Result<[Option<Probe>; 2], Limit>;
}

/// Picks the conflict to resolve. One is made for each thread of each search.
pub trait Selector: Send {
    /// Writes a score for each candidate, never NaN. The search takes the highest, and breaks ties by
    /// cardinality, then the earliest step, then at random. It does not ask if there is one candidate.
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit>;

    /// What the search around it is to use.
    fn tuning(&self) -> SearchTuning {
        SearchTuning::default()
    }

    /// Called on every split, whether or not `score` was.
    fn resolved(&mut self, _node: &mut dyn NodeView, _candidate: usize) -> Result<(), Limit> {
        Ok(())
    }
}
