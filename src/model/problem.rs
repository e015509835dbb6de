//! A fleet and its tasks on a map.

use std::sync::Arc;

use super::{AgentId, IdVec, Map, Path, Step, VertexId};

/// A place at which an agent must be for `dwell + 1` steps in a row. No step counts toward two stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stop {
    pub vertex: VertexId,
    pub dwell: Step,
}

#[derive(Clone, Debug, Default)]
pub struct Agent {
    /// The caller's name for it.
    pub id: String,
    pub start: VertexId,
    /// Without one it may end anywhere.
    pub goal: Option<VertexId>,
    /// Called at in order, before the goal.
    pub stops: Vec<Stop>,
    /// Where it is at steps 1, 2, ...
    pub committed: Vec<VertexId>,
    /// Whether it stays where its committed moves end.
    pub fixed: bool,
}

impl Agent {
    pub fn new(id: impl Into<String>, start: VertexId, goal: VertexId) -> Self {
        Self { id: id.into(), start, goal: Some(goal), ..Self::default() }
    }

    /// What each of its paths begins with.
    pub fn prefix(&self) -> Path {
        [&[self.start], &self.committed[..]].concat()
    }

    /// Whether it is off the map after its last step.
    pub fn leaves(&self, rules: Rules) -> bool {
        rules.leave_at_goal && self.goal.is_some()
    }

    /// Where it stays for good, if that is known without a plan.
    pub fn parks_at(&self, rules: Rules) -> Option<VertexId> {
        let stranded = self.fixed.then(|| *self.committed.last().unwrap_or(&self.start));
        stranded.or(self.goal).filter(|_| !self.leaves(rules))
    }
}

/// A vertex, or the move from it `toward` another, that is closed from step `first` to `last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Closure {
    pub vertex: VertexId,
    pub toward: Option<VertexId>,
    /// A move counts at the step at which it ends.
    pub first: Step,
    /// `Step::MAX` for good.
    pub last: Step,
}

/// What holds beyond the rule that no two agents share a vertex or swap two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rules {
    pub leave_at_goal: bool,
    /// No agent enters a vertex that another held a step earlier.
    pub forbid_following: bool,
    /// Beyond its own committed moves, no agent is at a vertex before another's committed visit to it.
    pub reserve_committed: bool,
    /// No agents rotate in a full cycle, each taking the place of the next.
    pub forbid_rings: bool,
}

/// Every vertex is one of the map, committed moves follow its edges, and no two agents share a start.
#[derive(Clone, Debug)]
pub struct Problem {
    pub map: Arc<Map>,
    pub agents: IdVec<AgentId, Agent>,
    pub closures: Vec<Closure>,
    pub rules: Rules,
}

impl Problem {
    pub fn new(map: Arc<Map>, agents: Vec<Agent>) -> Self {
        Self { map, agents: agents.into(), closures: Vec::new(), rules: Rules::default() }
    }

    /// Agents as a message lists them: `"a", "b" and "c"`.
    pub fn names(&self, agents: &[AgentId]) -> String {
        const MOST: usize = 20;
        let mut names: Vec<_> =
            agents.iter().take(MOST).map(|&id| format!("{:?}", self.agents[id].id)).collect();
        if agents.len() > MOST {
            names.push(format!("{} more", agents.len() - MOST));
        }
        match names.split_last() {
            Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
            _ => names.concat(),
        }
    }
}
