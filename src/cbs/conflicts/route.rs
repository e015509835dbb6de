//! One agent's part of a tree node.

use crate::model::{Action, AgentId, Cost, GONE, Step, VertexId};
use crate::search::{ConstraintSet, Ending, Mdd};

/// An agent's constraints, its cheapest paths under them, and the one that it takes.
#[derive(Clone, Copy)]
pub struct Route<'a, 'p> {
    pub set: &'a ConstraintSet<'a>,
    pub mdd: &'a Mdd<'a>,
    pub path: &'p [VertexId],
}

/// A route that lives as long as the search.
pub type RouteRef<'a> = &'a Route<'a, 'a>;

impl Route<'_, '_> {
    pub fn agent(&self) -> AgentId {
        self.set.agent
    }

    pub fn cost(&self) -> Cost {
        self.mdd.cost()
    }

    /// The last step of its path.
    pub fn length(&self) -> Step {
        self.mdd.length()
    }

    /// What the agent does in the step that ends at `step`, which is not 0.
    #[inline(always)]
    pub fn action(&self, step: Step) -> Action {
        let end =
            || if self.mdd.traits.ending == Ending::Leaves { GONE } else { self.path[self.path.len() - 1] };
        let at = |step: Step| self.path.get(step.index()).copied().unwrap_or_else(end);
        Action { from: at(step - 1), to: at(step) }
    }
}
