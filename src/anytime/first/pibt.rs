//! Priority inheritance with backtracking (Okumura et al., AIJ 2022): one step for the whole fleet.
//!
//! Agents choose in order of priority. One that wants an occupied vertex passes its priority to the
//! occupant, which must make way. If the occupant cannot, the agent tries its next choice.
//!
//! A body needs more than one step to make way. Its pusher keeps its claim meanwhile, and is held back.

use fastrand::Rng;
use smallvec::SmallVec;

use super::configuration::{Configuration, ConfigurationView, Positions};
use super::intents::Intents;
use super::retiming::is_retimed;
use super::swap;
use crate::model::{Action, AgentId, GONE, Step, VertexId};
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
    is_plain: bool,
    is_retimed: bool,
    /// Whether an agent can be in another's way without being on the vertex that it wants.
    pushes_bodies: bool,
    settles: Step,
    intents: Intents,
    choosers: Vec<Chooser>,
    choices: Vec<((Step, u32), VertexId)>,
    rng: Rng,
}

impl<'a> Pibt<'a> {
    pub fn new(fleet: Fleet<'a>, rng: Rng) -> Self {
        Self {
            fleet,
            view: ConfigurationView::new(fleet),
            is_retimed: is_retimed(fleet),
            pushes_bodies: !fleet.rule.is_basic() && !is_retimed(fleet),
            is_plain: fleet.is_plain(),
            settles: fleet.settles(),
            intents: Intents::new(fleet),
            choosers: Vec::new(),
            choices: Vec::new(),
            rng,
        }
    }

    /// A configuration one step after `from` in which the agents of `forced` are where it says, if it finds one.
    ///
    /// If the fleet is retimed, agents follow each other and turn at once from step `settles` on.
    pub fn step(
        &mut self,
        from: &Configuration,
        order: &[AgentId],
        forced: &[(AgentId, VertexId)],
    ) -> Option<Configuration> {
        self.view.load(from);
        let all_placed = forced.iter().all(|&(agent, to)| self.try_claim(agent, to))
            && (self.is_plain || self.place_constrained(order))
            && order.iter().all(|&agent| self.intents.next[agent].is_some() || self.place(agent));
        debug_assert!(!all_placed || self.pushes_bodies || self.claims_match_moves());
        let positions = all_placed.then(|| self.intents.next.iter().flatten().copied().collect());
        let next = match self.is_plain {
            true => positions.map(|positions| Configuration { positions, ..Default::default() }),
            false => positions.and_then(|positions| self.next_configuration(positions)),
        };
        self.intents.clear();
        debug_assert!(self.view.is_large() || self.intents.claims.iter().all(Option::is_none));
        next
    }

    /// Positions the agents that have no choice, then those that dwell at a stop, then those that may not stay.
    fn place_constrained(&mut self, order: &[AgentId]) -> bool {
        let fleet = self.fleet;
        for (agent, task) in fleet.tasks.entries() {
            let now = &self.view.now;
            let has_no_choice =
                task.fixed || task.is_committed(now.step) || (task.leaves() && now.is_done(fleet, agent));
            if has_no_choice && self.intents.next[agent].is_none() {
                let only = now.options(fleet, agent).next();
                if !only.is_some_and(|to| self.try_claim(agent, to)) {
                    return false;
                }
            }
        }
        for agent in fleet.tasks.ids() {
            if self.intents.next[agent].is_none()
                && self.view.now.state(agent).progress.dwelt > 0
                && self.may_stay(agent)
            {
                self.try_claim(agent, self.view.now.positions[agent]);
            }
        }
        order
            .iter()
            .all(|&agent| self.intents.next[agent].is_some() || self.may_stay(agent) || self.place(agent))
    }

    fn claims_match_moves(&self) -> bool {
        self.intents
            .next
            .entries()
            .all(|(agent, to)| to.is_some_and(|to| to == GONE || self.intents.claims[to] == Some(agent)))
    }

    fn may_stay(&self, agent: AgentId) -> bool {
        let here = self.view.now.positions[agent];
        let (task, wait) = (&self.fleet.tasks[agent], Action::wait(here));
        self.intents.claims[here].is_none()
            && task.closures.allows(here, here, self.view.now.step + 1)
            && task.space.may_wait(here)
            && (!self.pushes_bodies || self.intents.has_room(&self.view, agent, wait))
    }

    /// The next configuration, unless an agent is left where it may not stay.
    fn next_configuration(&self, mut positions: Positions) -> Option<Configuration> {
        let ConfigurationView { fleet, now, .. } = &self.view;
        if !fleet.rule.is_basic() && (!self.is_retimed || now.step < self.settles) {
            self.intents.hold_back(&self.view, &mut positions);
        }
        let waits_wrongly = |(agent, &to): (AgentId, &VertexId)| {
            to == now.positions[agent] && !now.options(*fleet, agent).any(|open| open == to)
        };
        if positions.entries().any(waits_wrongly) {
            return None;
        }
        let progress = fleet.tasks.entries().take(now.progress.len());
        let progress =
            progress.map(|(agent, task)| task.next(now.state(agent), positions[agent]).progress).collect();
        Some(self.relaxed(Configuration { positions, progress, step: self.settles.min(now.step + 1) }))
    }

    /// Forgets the agents' poses, if retiming will see to their turns from here on.
    pub fn relaxed(&self, mut configuration: Configuration) -> Configuration {
        if self.is_retimed && configuration.step == self.settles {
            configuration.progress.iter_mut().for_each(|progress| progress.pose = 0);
        }
        configuration
    }

    /// Finds the agent a vertex, pushing others as need be. It fails only if it cannot stay where it is.
    fn place(&mut self, agent: AgentId) -> bool {
        let here = self.view.now.positions[agent];
        if self.view.is_content_at(agent, here) && self.may_stay(agent) {
            return self.try_claim(agent, here);
        }
        self.push_chooser(agent);
        while let Some(chooser) = self.choosers.last_mut() {
            let (agent, first) = (chooser.agent, chooser.first);
            let Some(&(_, to)) = self.choices.get(first + chooser.tried) else {
                // It stays, and whoever pushed it chooses again.
                let here = self.view.now.positions[agent];
                self.intents.set(agent, here);
                self.choices.truncate(first);
                self.choosers.pop();
                continue;
            };
            chooser.tried += 1;
            if !self.try_claim(agent, to) {
                continue;
            }
            let Some(blocker) = self.pop_choosers() else { return true };
            self.push_chooser(blocker);
        }
        false
    }

    fn try_claim(&mut self, agent: AgentId, to: VertexId) -> bool {
        let action = Action { from: self.view.now.positions[agent], to };
        let is_free = to == GONE
            || (self.intents.is_free_for_point(&self.view, action)
                && (!self.pushes_bodies || self.intents.has_room(&self.view, agent, action)));
        if is_free {
            self.intents.set(agent, to);
        }
        is_free
    }

    /// An agent that has not chosen yet, and must make way for this one.
    fn blocker(&self, agent: AgentId) -> Option<AgentId> {
        if self.pushes_bodies {
            return self.intents.blocker(&self.view, agent);
        }
        self.view.occupants[self.intents.next[agent]?]
            .filter(|&occupant| self.intents.next[occupant].is_none())
    }

    /// Sorts the agent's moves by how soon they get its body out of the way, then by distance to its aim, and
    /// then by how many neighbours each would hinder.
    fn push_chooser(&mut self, agent: AgentId) {
        let (view, here, first) = (&self.view, self.view.now.positions[agent], self.choices.len());
        let mut neighbours = SmallVec::<[_; 8]>::new();
        for &from in view.predecessors(here) {
            if let Some(aim) = view.occupants[from].and_then(|other| view.aims[other]) {
                neighbours.push((from, aim, aim.guess(here).unwrap_or(Step::MAX)));
            }
        }
        let task = &self.fleet.tasks[agent];
        let pusher = self.choosers.last().filter(|_| self.pushes_bodies).map(|pusher| pusher.agent);
        let mut offer = |to| {
            let mut distance = view.distance(agent, to);
            if distance != Step::MAX {
                if let Some(aim) =
                    view.aims[agent].filter(|_| !self.is_plain && task.space.has_poses() && !self.is_retimed)
                {
                    distance =
                        aim.guess(task.state(task.next(view.now.state(agent), to))).unwrap_or(Step(1 << 18));
                }
                if let Some(pusher) = pusher {
                    distance += self.intents.escape(view, agent, to, pusher) << 20;
                }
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
        let is_unplaced = |other| self.intents.next[other].is_none();
        let pulls =
            self.choices.get(first).and_then(|&(_, best)| swap::partner(view, agent, best, is_unplaced));
        if pulls.is_some() {
            self.choices[first..].reverse();
        }
        self.choosers.push(Chooser { agent, first, tried: 0, pulls });
    }

    /// Ends the choices of those who have room now, and pulls swap partners along. Gives the next to be pushed.
    fn pop_choosers(&mut self) -> Option<AgentId> {
        while let Some(&Chooser { agent, first, tried, pulls }) = self.choosers.last() {
            if let Some(blocker) = self.blocker(agent) {
                return Some(blocker);
            }
            self.choosers.pop();
            self.choices.truncate(first);
            let here = self.view.now.positions[agent];
            if let Some(other) = pulls
                && tried == 1
                && self.intents.next[other].is_none()
                && self.view.now.options(self.fleet, other).any(|to| to == here)
            {
                self.try_claim(other, here);
            }
        }
        None
    }
}
