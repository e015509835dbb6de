//! A deferred agent gives up its task for one plan, and stays on the map as an idle one.

use std::borrow::Cow;
use std::collections::HashSet;

use super::{Agent, AgentId, Closure, Problem};

impl Agent {
    /// Whether it has anything to give up.
    pub fn has_task(&self) -> bool {
        self.goal.is_some() || !self.stops.is_empty()
    }
}

impl Problem {
    /// The agents whose starts are closed to them at step 0. Only a plan that defers them can be valid.
    pub fn closed_in(&self) -> Vec<AgentId> {
        let at_first = |closures: &Vec<Closure>| -> HashSet<_> {
            closures.iter().filter(|it| it.first == 0 && it.toward.is_none()).map(|it| it.vertex).collect()
        };
        let for_all = at_first(&self.closures);
        let by_type = self.closures_by_type.iter();
        let by_type: HashSet<_> =
            by_type.flat_map(|(name, own)| at_first(own).into_iter().map(move |at| (name, at))).collect();
        let is_closed_in = |&id: &AgentId| {
            let Agent { start, body, .. } = &self.agents[id];
            for_all.contains(start) || by_type.contains(&(&body.vehicle_type, *start))
        };
        self.agents.ids().filter(is_closed_in).collect()
    }

    pub fn defer(&mut self, agents: &[AgentId]) {
        for &id in agents {
            let agent = &mut self.agents[id];
            (agent.goal, agent.stops, agent.deferred) = (None, Vec::new(), true);
        }
        for id in if agents.is_empty() { Vec::new() } else { self.closed_in() } {
            let agent = &mut self.agents[id];
            agent.exempt = agent.deferred;
            agent.fixed |= agent.exempt;
        }
    }

    /// The problem that a plan solves if it defers these agents.
    pub fn deferring(&self, agents: &[AgentId]) -> Cow<'_, Self> {
        let mut problem = Cow::Borrowed(self);
        if !agents.is_empty() {
            problem.to_mut().defer(agents);
        }
        problem
    }
}
