//! Priority inheritance with backtracking (Okumura et al., AIJ 2022): one step for the whole fleet.
//!
//! Agents choose in order of priority. One that wants an occupied vertex passes its priority to the
//! occupant, which must make way. If the occupant cannot, the agent tries its next choice.

use fastrand::Rng;
use smallvec::SmallVec;

use super::configuration::{Configuration, ConfigurationView, Positions};
use super::swap;
use crate::model::{Action, ActionSet, AgentId, ConflictRule, GONE, IdVec, Step, VertexId};
use crate::search::Fleet;

/// An agent that is choosing its move. A stack replaces recursion, as a chain of pushes can span the fleet.
struct Chooser {
    agent: AgentId,
    /// Where its choices start in the shared list, and how many it has tried.
    first: usize,
    tried: usize,
    /// Its partner in a swap move, which follows it if it gets its first choice.
    pulls: Option<AgentId>,
}

pub struct Pibt<'a> {
    fleet: Fleet<'a>,
    view: ConfigurationView<'a>,
    /// The fleet's, as far as retiming cannot see to it.
    rule: ConflictRule,
    is_plain: bool,
    settles: Step,
    next: IdVec<AgentId, Option<VertexId>>,
    claims: IdVec<VertexId, Option<AgentId>>,
    choosers: Vec<Chooser>,
    choices: Vec<((Step, u32), VertexId)>,
    rng: Rng,
}

impl<'a> Pibt<'a> {
    pub fn new(fleet: Fleet<'a>, rng: Rng) -> Self {
        Self {
            fleet,
            view: ConfigurationView::new(fleet),
            rule: fleet.rule.before_retiming(),
            is_plain: fleet.is_plain(),
            settles: fleet.settles(),
            next: IdVec::filled(None, fleet.tasks.len()),
            claims: IdVec::filled(None, fleet.map.graph().id_bound()),
            choosers: Vec::new(),
            choices: Vec::new(),
            rng,
        }
    }

    /// A configuration one step after `from` in which the agents of `forced` are where it says, if it finds one.
    ///
    /// From step `settles` on, agents follow each other even if that is forbidden. Retiming removes that later.
    pub fn step(
        &mut self,
        from: &Configuration,
        order: &[AgentId],
        forced: &[(AgentId, VertexId)],
    ) -> Option<Configuration> {
        self.view.load(from);
        let all_placed = forced.iter().all(|&(agent, to)| self.try_claim(agent, to))
            && (self.is_plain || self.place_constrained(order))
            && order.iter().all(|&agent| self.next[agent].is_some() || self.place(agent));
        debug_assert!(!all_placed || self.claims_match_moves());
        let next = all_placed.then(|| self.next.iter().flatten().copied().collect());
        let claimed = self.next.iter_mut().filter_map(Option::take).filter(|&vertex| vertex != GONE);
        claimed.for_each(|vertex| self.claims[vertex] = None);
        debug_assert!(self.view.is_large() || self.claims.iter().all(Option::is_none));
        if self.is_plain {
            next.map(|positions| Configuration { positions, ..Default::default() })
        } else {
            self.next_configuration(next?)
        }
    }

    /// Positions the agents that have no choice, then those that dwell at a stop, then those that may not stay.
    fn place_constrained(&mut self, order: &[AgentId]) -> bool {
        let fleet = self.fleet;
        for (agent, task) in fleet.tasks.entries() {
            let now = &self.view.now;
            let has_no_choice =
                task.fixed || task.is_committed(now.step) || (task.leaves() && now.is_done(fleet, agent));
            if has_no_choice && self.next[agent].is_none() {
                let only = now.options(fleet, agent).next();
                if !only.is_some_and(|to| self.try_claim(agent, to)) {
                    return false;
                }
            }
        }
        for agent in fleet.tasks.ids() {
            if self.next[agent].is_none()
                && self.view.now.state(agent).progress.dwelt > 0
                && self.may_stay(agent)
            {
                self.try_claim(agent, self.view.now.positions[agent]);
            }
        }
        order.iter().all(|&agent| self.next[agent].is_some() || self.may_stay(agent) || self.place(agent))
    }

    fn claims_match_moves(&self) -> bool {
        self.next
            .entries()
            .all(|(agent, to)| to.is_some_and(|to| to == GONE || self.claims[to] == Some(agent)))
    }

    fn may_stay(&self, agent: AgentId) -> bool {
        let here = self.view.now.positions[agent];
        self.claims[here].is_none()
            && self.fleet.tasks[agent].closures.allows(here, here, self.view.now.step + 1)
    }

    /// The next configuration, unless an agent is left where it may not stay.
    fn next_configuration(&self, mut positions: Positions) -> Option<Configuration> {
        let ConfigurationView { fleet, now, occupants, .. } = &self.view;
        let holds_back = !fleet.rule.is_basic() && now.step < self.settles;
        for (agent, to) in positions.ids().zip(positions.iter_mut()) {
            if holds_back && *to != GONE && occupants[*to].is_some() {
                *to = now.positions[agent];
            }
            if *to == now.positions[agent] && !now.options(*fleet, agent).any(|open| open == *to) {
                return None;
            }
        }
        let progress = fleet.tasks.entries().take(now.progress.len());
        let progress =
            progress.map(|(agent, task)| task.next(now.state(agent), positions[agent]).progress).collect();
        Some(Configuration { positions, progress, step: self.settles.min(now.step + 1) })
    }

    /// Finds the agent a vertex, pushing others as need be. It fails only if it cannot stay where it is.
    fn place(&mut self, agent: AgentId) -> bool {
        let here = self.view.now.positions[agent];
        if self.view.aim(agent).is_none_or(|aim| aim == here) && self.may_stay(agent) {
            return self.try_claim(agent, here);
        }
        self.push_chooser(agent);
        while let Some(chooser) = self.choosers.last_mut() {
            let (agent, first) = (chooser.agent, chooser.first);
            let Some(&(_, to)) = self.choices.get(first + chooser.tried) else {
                // It stays, and whoever pushed it chooses again.
                let here = self.view.now.positions[agent];
                (self.next[agent], self.claims[here]) = (Some(here), Some(agent));
                self.choices.truncate(first);
                self.choosers.pop();
                continue;
            };
            chooser.tried += 1;
            if !self.try_claim(agent, to) {
                continue;
            }
            match self.view.occupants[to].filter(|&occupant| self.next[occupant].is_none()) {
                Some(occupant) => self.push_chooser(occupant),
                None => {
                    self.pop_choosers();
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
        let action = Action { from: self.view.now.positions[agent], to };
        let onward =
            |at: VertexId| self.next[self.view.occupants[at]?].filter(|&next| next != at && next != GONE);
        let mut is_free = true;
        self.rule.rivals(action, |rivals| {
            is_free = is_free
                && match rivals {
                    ActionSet::To(vertex) => self.claims[vertex].is_none(),
                    ActionSet::From(vertex) => self.view.occupants[vertex].is_none_or(|other| other == agent),
                    ActionSet::Only(Action { from, to }) => onward(from) != Some(to),
                };
        });
        let is_free = is_free && !self.rule.closes_cycle(action, self.next.len(), onward);
        if is_free {
            (self.next[agent], self.claims[to]) = (Some(to), Some(agent));
        }
        is_free
    }

    /// Sorts the agent's moves by distance to its aim, and then by how many neighbours each would hinder.
    fn push_chooser(&mut self, agent: AgentId) {
        let (view, here, first) = (&self.view, self.view.now.positions[agent], self.choices.len());
        let mut neighbours = SmallVec::<[_; 8]>::new();
        for &from in view.predecessors(here) {
            if let Some(aim) = view.occupants[from].and_then(|other| view.aims[other]) {
                neighbours.push((from, aim, aim.guess(here).unwrap_or(Step::MAX)));
            }
        }
        let mut offer = |to| {
            let distance = view.distance(agent, to);
            if distance != Step::MAX {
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
            view.now.options(self.fleet, agent).for_each(offer);
        }
        self.choices[first..].sort_unstable();
        let is_unplaced = |other| self.next[other].is_none();
        let pulls =
            self.choices.get(first).and_then(|&(_, best)| swap::partner(view, agent, best, is_unplaced));
        if pulls.is_some() {
            self.choices[first..].reverse();
        }
        self.choosers.push(Chooser { agent, first, tried: 0, pulls });
    }

    /// Ends a chain of pushes that has succeeded, and pulls swap partners along.
    fn pop_choosers(&mut self) {
        self.choices.clear();
        while let Some(Chooser { agent, tried, pulls, .. }) = self.choosers.pop() {
            let here = self.view.now.positions[agent];
            if let Some(other) = pulls
                && tried == 1
                && self.next[other].is_none()
                && self.view.now.options(self.fleet, other).any(|to| to == here)
            {
                self.try_claim(other, here);
            }
        }
    }
}
