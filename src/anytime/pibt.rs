//! Priority inheritance with backtracking (Okumura et al., AIJ 2022): one step for the whole fleet.
//!
//! Agents choose in order of priority. One that wants an occupied vertex lends its turn to the occupant, who
//! must make way. If the occupant cannot, the agent tries its next choice.

use fastrand::Rng;
use smallvec::SmallVec;

use super::floor::{Configuration, Floor, Places};
use super::swap;
use crate::model::{AgentId, Cost, IdVec, Step, VertexId};
use crate::search::{Fleet, GONE};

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
    floor: Floor<'a>,
    is_plain: bool,
    settles: Step,
    next: IdVec<AgentId, Option<VertexId>>,
    claims: IdVec<VertexId, Option<AgentId>>,
    turns: Vec<Turn>,
    choices: Vec<((Cost, u32), VertexId)>,
    rng: Rng,
}

impl<'a> Pibt<'a> {
    pub fn new(fleet: Fleet<'a>, rng: Rng) -> Self {
        Self {
            fleet,
            floor: Floor::new(fleet),
            is_plain: fleet.is_plain(),
            settles: fleet.settles(),
            next: IdVec::filled(None, fleet.tasks.len()),
            claims: IdVec::filled(None, fleet.map.graph().id_bound()),
            turns: Vec::new(),
            choices: Vec::new(),
            rng,
        }
    }

    /// A configuration one step after `from` in which the agents of `forced` are where it says, if it finds one.
    ///
    /// Once the step makes no difference, agents follow each other even if that is forbidden: see `stagger`.
    pub fn step(
        &mut self,
        from: &Configuration,
        order: &[AgentId],
        forced: &[(AgentId, VertexId)],
    ) -> Option<Configuration> {
        self.floor.show(from);
        let all_placed = forced.iter().all(|&(agent, to)| self.try_claim(agent, to))
            && (self.is_plain || self.place_the_bound(order))
            && order.iter().all(|&agent| self.next[agent].is_some() || self.place(agent));
        let next = all_placed.then(|| self.next.iter().flatten().copied().collect());
        let claimed = self.next.iter_mut().filter_map(Option::take).filter(|&vertex| vertex != GONE);
        claimed.for_each(|vertex| self.claims[vertex] = None);
        if self.is_plain {
            next.map(|places| Configuration { places, ..Default::default() })
        } else {
            self.settle(next?)
        }
    }

    /// Places those who have no choice, then those who dwell at a stop, then those who must get out of the way.
    fn place_the_bound(&mut self, order: &[AgentId]) -> bool {
        let fleet = self.fleet;
        for (agent, task) in fleet.tasks.entries() {
            let now = &self.floor.now;
            let is_bound =
                task.fixed || task.is_committed(now.clock) || (task.leaves() && now.is_done(fleet, agent));
            if is_bound && self.next[agent].is_none() {
                let only = now.options(fleet, agent).next();
                if !only.is_some_and(|to| self.try_claim(agent, to)) {
                    return false;
                }
            }
        }
        for agent in fleet.tasks.ids() {
            if self.next[agent].is_none()
                && self.floor.now.spot(agent).progress.dwelt > 0
                && self.may_stay(agent)
            {
                self.try_claim(agent, self.floor.now.places[agent]);
            }
        }
        order.iter().all(|&agent| self.next[agent].is_some() || self.may_stay(agent) || self.place(agent))
    }

    fn may_stay(&self, agent: AgentId) -> bool {
        let here = self.floor.now.places[agent];
        self.claims[here].is_none()
            && self.fleet.tasks[agent].closures.allows(here, here, self.floor.now.clock + 1)
    }

    /// The configuration with these places, unless an agent is left where it may not stay.
    fn settle(&self, mut places: Places) -> Option<Configuration> {
        let Floor { fleet, now, occupants, .. } = &self.floor;
        let holds_back = fleet.rules.forbid_following && now.clock < self.settles;
        for (agent, to) in places.ids().zip(places.iter_mut()) {
            if holds_back && *to != GONE && occupants[*to].is_some() {
                *to = now.places[agent];
            }
            if *to == now.places[agent] && !now.options(*fleet, agent).any(|open| open == *to) {
                return None;
            }
        }
        let progress = fleet.tasks.entries().take(now.progress.len());
        let progress =
            progress.map(|(agent, task)| task.next(now.spot(agent), places[agent]).progress).collect();
        Some(Configuration { places, progress, clock: self.settles.min(now.clock + 1) })
    }

    /// Finds the agent a vertex, pushing others as need be. It fails only if it cannot stay where it is.
    fn place(&mut self, agent: AgentId) -> bool {
        let here = self.floor.now.places[agent];
        if self.floor.aim(agent).is_none_or(|aim| aim == here) && self.may_stay(agent) {
            return self.try_claim(agent, here);
        }
        self.begin_turn(agent);
        while let Some(turn) = self.turns.last_mut() {
            let (agent, first) = (turn.agent, turn.first);
            let Some(&(_, to)) = self.choices.get(first + turn.tried) else {
                // It stays, and whoever pushed it chooses again.
                let here = self.floor.now.places[agent];
                (self.next[agent], self.claims[here]) = (Some(here), Some(agent));
                self.choices.truncate(first);
                self.turns.pop();
                continue;
            };
            turn.tried += 1;
            if !self.try_claim(agent, to) {
                continue;
            }
            match self.floor.occupants[to].filter(|&occupant| self.next[occupant].is_none()) {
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
        if to == GONE {
            self.next[agent] = Some(GONE);
            return true;
        }
        let (here, rules) = (self.floor.now.places[agent], self.fleet.rules);
        let onward =
            |&at: &VertexId| self.next[self.floor.occupants[at]?].filter(|&next| next != at && next != GONE);
        // A ring of two is a swap.
        let longest_ring = if rules.forbid_rings || rules.forbid_following { self.next.len() } else { 2 };
        let rotates = || std::iter::successors(Some(to), onward).take(longest_ring).any(|at| at == here);
        let is_free = self.claims[to].is_none() && (to == here || !rotates());
        if is_free {
            (self.next[agent], self.claims[to]) = (Some(to), Some(agent));
        }
        is_free
    }

    /// Lists the agent's choices: the nearest to its aim first, then the least in its neighbours' way.
    fn begin_turn(&mut self, agent: AgentId) {
        let (floor, here, first) = (&self.floor, self.floor.now.places[agent], self.choices.len());
        let mut neighbours = SmallVec::<[_; 8]>::new();
        for &from in floor.sources(here) {
            if let Some(aim) = floor.occupants[from].and_then(|other| floor.aims[other]) {
                neighbours.push((from, aim, aim.guess(here).unwrap_or(Cost::MAX)));
            }
        }
        let mut offer = |to| {
            let distance = floor.distance(agent, to);
            if distance != Cost::MAX {
                let mut hindered = 0;
                for &(from, aim, now) in &neighbours {
                    hindered += u32::from(from != to && aim.guess(to).is_some_and(|then| then < now));
                }
                self.choices.push(((distance, hindered << 16 | self.rng.u32(..1 << 16)), to));
            }
        };
        if self.is_plain {
            self.fleet.map.graph().successors(here).iter().for_each(|&to| offer(to));
            offer(here);
        } else {
            floor.now.options(self.fleet, agent).for_each(offer);
        }
        self.choices[first..].sort_unstable();
        let is_unplaced = |other| self.next[other].is_none();
        let pulls =
            self.choices.get(first).and_then(|&(_, wish)| swap::partner(floor, agent, wish, is_unplaced));
        if pulls.is_some() {
            self.choices[first..].reverse();
        }
        self.turns.push(Turn { agent, first, tried: 0, pulls });
    }

    /// Everyone in the chain of pushes has a vertex.
    fn end_turns(&mut self) {
        self.choices.clear();
        while let Some(Turn { agent, tried, pulls, .. }) = self.turns.pop() {
            let here = self.floor.now.places[agent];
            if let Some(other) = pulls
                && tried == 1
                && self.next[other].is_none()
                && self.floor.now.options(self.fleet, other).any(|to| to == here)
            {
                self.try_claim(other, here);
            }
        }
    }
}
