//! Where a conflict's agents stand in the dependency graph: features 71 to 75.

use crate::cbs::Conflict;
use crate::cbs::select::NodeView;
use crate::model::{AgentId, Cost, IdVec};

#[derive(Clone, Copy, Default)]
struct AgentDependencies {
    /// How many agents it conflicts with.
    partners: u32,
    /// The weights of its edges, summed.
    weight: Cost,
    /// A union-find forest of the dependent pairs. A root has no parent, and counts those below it.
    parent: Option<AgentId>,
    others: u32,
}

#[derive(Default)]
pub struct Dependencies(IdVec<AgentId, AgentDependencies>);

impl Dependencies {
    pub fn load(&mut self, node: &dyn NodeView) {
        if self.0.len() < node.fleet_size() {
            self.0 = IdVec::filled(AgentDependencies::default(), node.fleet_size());
        }
        let pairs = || node.candidates().chunk_by(|a, b| a.conflict.agents == b.conflict.agents);
        let pairs = || pairs().map(|candidates| candidates[0].conflict.agents);
        pairs().flatten().for_each(|agent| self.0[agent] = AgentDependencies::default());
        for agents in pairs() {
            let weight = node.pair_weight(agents);
            for agent in agents {
                self.0[agent].partners += 1;
                self.0[agent].weight += weight;
            }
            let mut roots = agents.map(|agent| self.root(agent));
            roots.sort_by_key(|&root| self.0[root].others);
            if let [smaller, larger] = roots
                && weight > 0
                && smaller != larger
            {
                self.0[smaller].parent = Some(larger);
                self.0[larger].others += self.0[smaller].others + 1;
            }
        }
    }

    pub fn of(&self, conflict: &Conflict) -> [u32; 5] {
        let [a, b] = conflict.agents.map(|agent| self.0[agent]);
        let [first, second] = conflict.agents.map(|agent| self.0[self.root(agent)].others + 1);
        let partners = [a.partners.min(b.partners), a.partners.max(b.partners)];
        [partners[0], partners[1], a.weight.min(b.weight).0, a.weight.max(b.weight).0, first.max(second)]
    }

    fn root(&self, agent: AgentId) -> AgentId {
        std::iter::successors(Some(agent), |&agent| self.0[agent].parent).last().unwrap_or(agent)
    }
}
