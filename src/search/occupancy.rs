//! Who is where, and when: one table for finding conflicts and for avoiding them.

use crate::model::{AgentId, IdVec, Step, VertexId};

/// An agent's unbroken stay at a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Visit {
    pub agent: AgentId,
    pub first: Step,
    /// `Step::MAX` at the end of a path, where the agent stays for ever.
    pub last: Step,
}

impl Visit {
    pub fn covers(&self, step: Step) -> bool {
        self.first <= step && step <= self.last
    }
}

/// The visits to each vertex, in no order.
pub struct Occupancy {
    visits: IdVec<VertexId, Vec<Visit>>,
}

impl Occupancy {
    pub fn new(id_bound: usize) -> Self {
        Self { visits: IdVec::filled(Vec::new(), id_bound) }
    }

    pub fn visits(&self, vertex: VertexId) -> &[Visit] {
        &self.visits[vertex]
    }

    /// The agents, `agent` aside, that a move or wait ending at `step` runs into, and whether by a swap.
    pub fn collisions(
        &self,
        agent: AgentId,
        [from, to]: [VertexId; 2],
        step: Step,
    ) -> impl Iterator<Item = (AgentId, bool)> {
        let comes_over =
            move |other| self.visits[from].iter().any(|visit| visit.agent == other && visit.first == step);
        self.visits[to].iter().filter_map(move |visit| {
            let near = visit.first <= step && step.saturating_sub(1) <= visit.last && visit.agent != agent;
            let swaps = visit.last < step;
            (near && (!swaps || comes_over(visit.agent))).then_some((visit.agent, swaps))
        })
    }

    /// Moves `agent` from one path to another, touching only the visits that differ. Either may be empty.
    pub fn replace(&mut self, agent: AgentId, old: &[VertexId], new: &[VertexId]) {
        let mut added = stays(agent, new).peekable();
        for (vertex, visit) in stays(agent, old) {
            while let Some((vertex, earlier)) = added.next_if(|(_, other)| other.first < visit.first) {
                self.visits[vertex].push(earlier);
            }
            if added.next_if_eq(&(vertex, visit)).is_none() {
                let visits = &mut self.visits[vertex];
                let index = visits.iter().position(|other| *other == visit);
                visits.swap_remove(index.expect("the old path is in the table"));
            }
        }
        added.for_each(|(vertex, visit)| self.visits[vertex].push(visit));
    }
}

fn stays(agent: AgentId, path: &[VertexId]) -> impl Iterator<Item = (VertexId, Visit)> {
    let mut next = 0;
    path.chunk_by(|a, b| a == b).map(move |stay| {
        let first = next as Step;
        next += stay.len();
        let last = if next == path.len() { Step::MAX } else { next as Step - 1 };
        (stay[0], Visit { agent, first, last })
    })
}
