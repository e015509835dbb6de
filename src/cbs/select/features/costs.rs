//! The conflict's step and its agents' costs: features 15 to 33.

use crate::cbs::Conflict;
use crate::cbs::select::NodeView;
use crate::model::{AgentId, IdVec, last_step};

#[derive(Clone, Copy, Default)]
struct AgentCost {
    current: f64,
    shortest: f64,
}

/// The costs of one node's paths.
#[derive(Default)]
pub struct Costs {
    agents: IdVec<AgentId, AgentCost>,
    sum: f64,
    makespan: f64,
}

impl Costs {
    pub fn load(&mut self, node: &dyn NodeView) {
        if self.agents.len() < node.fleet_size() {
            self.agents = IdVec::filled(AgentCost::default(), node.fleet_size());
        }
        (self.sum, self.makespan) = (0.0, 0.0);
        for &agent in node.agents() {
            let current = f64::from(last_step(node.path(agent)));
            self.agents[agent] = AgentCost { current, shortest: node.shortest_length(agent).into() };
            self.sum += current;
            self.makespan = self.makespan.max(current);
        }
    }

    pub fn of(&self, conflict: &Conflict) -> [f64; 19] {
        let step = f64::from(conflict.step);
        let agents = conflict.agents.map(|agent| self.agents[agent]);
        let [low, high] = sorted(agents.map(|cost| cost.current));
        let delays = sorted(agents.map(|cost| cost.current - cost.shortest));
        let stretches = sorted(agents.map(|cost| ratio(cost.current, cost.shortest)));
        [
            step,
            ratio(step, self.makespan),
            low,
            high,
            low + high,
            high - low,
            ratio(high, low),
            delays[0],
            delays[1],
            stretches[0],
            stretches[1],
            ratio(low, self.sum),
            ratio(high, self.sum),
            f64::from(low > step),
            f64::from(low <= step),
            low - step,
            high - step,
            ratio(low, step),
            ratio(high, step),
        ]
    }
}

fn sorted([a, b]: [f64; 2]) -> [f64; 2] {
    if a <= b { [a, b] } else { [b, a] }
}

/// Every denominator is a whole number, so this changes only a 0, to 1.
fn ratio(numerator: f64, denominator: f64) -> f64 {
    numerator / denominator.max(1.0)
}
