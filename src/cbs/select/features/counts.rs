//! How many conflicts an agent or a vertex has had, and has now: features 6 to 14.

use crate::cbs::Conflict;
use crate::cbs::select::NodeView;

/// The conflicts that the search has split on so far, anywhere in its tree.
#[derive(Default)]
pub struct Resolved {
    by_agent: Counters,
    by_vertex: Counters,
}

impl Resolved {
    pub fn add(&mut self, conflict: &Conflict) {
        conflict.agents.iter().for_each(|agent| self.by_agent.add(agent.index()));
        conflict.places().iter().for_each(|vertex| self.by_vertex.add(vertex.index()));
    }

    /// Features 6 to 11. The one vertex of a vertex conflict is both `u` and `v`.
    pub fn of(&self, conflict: &Conflict) -> [f64; 6] {
        let [a, b, c] = self.by_agent.min_max_sum(conflict.agents.map(|agent| agent.index()));
        let [d, e, f] = self.by_vertex.min_max_sum(conflict.vertices.map(|vertex| vertex.index()));
        [a, b, c, d, e, f]
    }
}

/// A count for each index, which starts at 0.
#[derive(Default)]
pub struct Counters(Vec<u32>);

impl Counters {
    /// Counts the conflicts of each agent at one node, for features 12 to 14.
    pub fn load(&mut self, node: &dyn NodeView) {
        self.0.fill(0);
        node.conflicts().iter().flat_map(|conflict| conflict.agents).for_each(|a| self.add(a.index()));
    }

    fn add(&mut self, index: usize) {
        if self.0.len() <= index {
            self.0.resize(index + 1, 0);
        }
        self.0[index] = self.0[index].saturating_add(1);
    }

    pub fn min_max_sum(&self, indices: [usize; 2]) -> [f64; 3] {
        let [a, b] = indices.map(|index| self.0.get(index).copied().unwrap_or(0));
        [a.min(b).into(), a.max(b).into(), f64::from(a) + f64::from(b)]
    }
}
