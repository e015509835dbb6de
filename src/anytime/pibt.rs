//! Priority inheritance with backtracking (Okumura et al., AIJ 2022): one step for the whole fleet.
//!
//! Agents choose in order of priority. One that wants an occupied vertex lends its turn to the occupant, who
//! must make way. If the occupant cannot, the agent tries its next choice.

use fastrand::Rng;

use super::{Fleet, swap};
use crate::model::{AgentId, Cost, IdVec, VertexId};

/// Where every agent is at one step.
pub type Configuration = IdVec<AgentId, VertexId>;

/// Who is where, both ways round.
pub struct Floor {
    pub places: Configuration,
    pub occupants: IdVec<VertexId, Option<AgentId>>,
}

/// An agent that is choosing. They form a stack, since a chain of pushes can be as long as the fleet.
struct Turn {
    agent: AgentId,
    /// Where its choices start in the shared list, and how many it has tried.
    first: usize,
    tried: usize,
    /// The agent that it draws after itself, if it backs away as it first wished.
    pulls: Option<AgentId>,
}

pub struct Pibt<'a> {
    fleet: Fleet<'a>,
    now: Floor,
    next: IdVec<AgentId, Option<VertexId>>,
    claims: IdVec<VertexId, Option<AgentId>>,
    turns: Vec<Turn>,
    choices: Vec<((Cost, u32), VertexId)>,
    rng: Rng,
}

impl<'a> Pibt<'a> {
    pub fn new(fleet: Fleet<'a>, rng: Rng) -> Self {
        let nobody = IdVec::filled(None, fleet.map.graph().id_bound());
        Self {
            fleet,
            now: Floor { places: IdVec::default(), occupants: nobody.clone() },
            next: IdVec::filled(None, fleet.tasks.len()),
            claims: nobody,
            turns: Vec::new(),
            choices: Vec::new(),
            rng,
        }
    }

    /// A configuration one step after `from` in which the agents of `forced` are where it says, if it finds one.
    pub fn step(
        &mut self,
        from: &Configuration,
        order: &[AgentId],
        forced: &[(AgentId, VertexId)],
    ) -> Option<Configuration> {
        self.now.places.iter().for_each(|&vertex| self.now.occupants[vertex] = None);
        self.now.places.clone_from(from);
        from.entries().for_each(|(agent, &vertex)| self.now.occupants[vertex] = Some(agent));

        let all_placed = forced.iter().all(|&(agent, to)| self.try_claim(agent, to))
            && order.iter().all(|&agent| self.next[agent].is_some() || self.place(agent));
        let next = all_placed.then(|| self.next.iter().flatten().copied().collect());
        self.next.iter_mut().filter_map(Option::take).for_each(|vertex| self.claims[vertex] = None);
        next
    }

    /// Finds the agent a vertex, pushing others as need be. It fails only if its own was taken by force.
    fn place(&mut self, agent: AgentId) -> bool {
        let here = self.now.places[agent];
        if here == self.fleet.tasks[agent].goal && self.try_claim(agent, here) {
            return true;
        }
        self.begin_turn(agent);
        while let Some(turn) = self.turns.last_mut() {
            let (agent, first) = (turn.agent, turn.first);
            let Some(&(_, to)) = self.choices.get(first + turn.tried) else {
                // It stays, and whoever pushed it chooses again.
                let here = self.now.places[agent];
                (self.next[agent], self.claims[here]) = (Some(here), Some(agent));
                self.choices.truncate(first);
                self.turns.pop();
                continue;
            };
            turn.tried += 1;
            if !self.try_claim(agent, to) {
                continue;
            }
            match self.now.occupants[to].filter(|&occupant| self.next[occupant].is_none()) {
                Some(occupant) => self.begin_turn(occupant),
                None => {
                    self.end_turns();
                    return true;
                }
            }
        }
        false
    }

    fn try_claim(&mut self, agent: AgentId, to: VertexId) -> bool {
        let here = self.now.places[agent];
        let swaps = |other: AgentId| other != agent && self.next[other] == Some(here);
        let is_free = self.claims[to].is_none() && !self.now.occupants[to].is_some_and(swaps);
        if is_free {
            (self.next[agent], self.claims[to]) = (Some(to), Some(agent));
        }
        is_free
    }

    /// Lists the agent's choices: the nearest to its goal first, then the least in its neighbours' way.
    fn begin_turn(&mut self, agent: AgentId) {
        let (fleet, here, first) = (self.fleet, self.now.places[agent], self.choices.len());
        let beside = fleet.beside(here);
        for to in fleet.options(agent, here) {
            let neighbours = beside
                .iter()
                .filter(|&&vertex| vertex != to)
                .filter_map(|&vertex| self.now.occupants[vertex]);
            let hindered =
                neighbours.filter(|&other| fleet.distance(other, to) < fleet.distance(other, here)).count();
            let tie = (hindered as u32) << 16 | self.rng.u32(..1 << 16);
            self.choices.push(((fleet.distance(agent, to), tie), to));
        }
        self.choices[first..].sort_unstable();
        let pulls =
            swap::partner(fleet, &self.now, agent, self.choices[first].1, |other| self.next[other].is_none());
        if pulls.is_some() {
            self.choices[first..].reverse();
        }
        self.turns.push(Turn { agent, first, tried: 0, pulls });
    }

    /// Everyone in the chain of pushes has a vertex.
    fn end_turns(&mut self) {
        self.choices.clear();
        while let Some(Turn { agent, tried, pulls, .. }) = self.turns.pop() {
            let here = self.now.places[agent];
            if let Some(other) = pulls
                && tried == 1
                && self.next[other].is_none()
                && self.fleet.options(other, self.now.places[other]).any(|to| to == here)
            {
                self.try_claim(other, here);
            }
        }
    }
}
