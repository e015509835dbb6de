//! Priority inheritance with backtracking (Okumura et al., AIJ 2022): one step for the whole fleet.
//!
//! Agents choose in order of priority. One that wants an occupied vertex passes its priority to the
//! occupant, which must make way. If the occupant cannot, the agent tries its next choice.
//!
//! A body needs more than one step to make way. Its pusher keeps its claim meanwhile, and is held back.

use fastrand::Rng;

use super::configuration::{Configuration, ConfigurationView, Positions};
use super::intents::Intents;
use super::retiming::is_retimed;
use super::swap;
use crate::model::{Action, AgentId, GONE, Step, VertexId};
use crate::search::Fleet;

/// Swap moves that meet at a crowded junction can undo each other for ever. So in every other period, an agent
/// leaves out its swap move with this chance, in 256. The periods grow, to let swaps through the longest corridor.
const SWAP_DOUBT: u8 = 40;

/// The order of an agent's moves.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Choice {
    /// The steps until its body is out of its pusher's way.
    escape: Step,
    distance: Step,
    /// How many neighbours it would hinder, then the cost of its lane, and then a random number.
    tie: u32,
    to: VertexId,
}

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
    choices: Vec<Choice>,
    attempts: u64,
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
            attempts: 0,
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
        self.attempts += 1;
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
            let Some(&Choice { to, .. }) = self.choices.get(first + chooser.tried) else {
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

    fn push_chooser(&mut self, agent: AgentId) {
        let (view, here, first) = (&self.view, self.view.now.positions[agent], self.choices.len());
        let task = &self.fleet.tasks[agent];
        let pusher = self.choosers.last().filter(|_| self.pushes_bodies).map(|pusher| pusher.agent);
        let turning_aim =
            view.aims[agent].filter(|_| !self.is_plain && task.space.has_poses() && !self.is_retimed);
        let mut offer = |to| {
            let mut distance = view.distance(agent, to);
            if distance != Step::MAX {
                if let Some(aim) = turning_aim {
                    distance =
                        aim.guess(task.state(task.next(view.now.state(agent), to))).unwrap_or(Step::MAX);
                }
                let escape = pusher.map_or(0, |pusher| self.intents.escape(view, agent, to, pusher));
                let extra = self.fleet.lanes.map_or(0, |lanes| lanes.extra(here, to));
                let tie = u32::from(extra) << 16 | self.rng.u32(..1 << 16);
                self.choices.push(Choice { escape: Step(escape), distance, tie, to });
            }
        };
        if self.is_plain {
            self.fleet.map.graph().successors(here).iter().for_each(|&to| offer(to));
            offer(here);
        } else {
            view.now.options(self.fleet, agent).for_each(offer);
        }
        let choices = &mut self.choices[first..];
        choices.sort_unstable();
        // Others' distances are seldom in the cache, so they are read only where a tie is likely to matter.
        let ties = choices.chunk_by_mut(|a, b| (a.escape, a.distance) == (b.escape, b.distance));
        let is_pushed = !self.choosers.is_empty();
        for tied in ties.take(if is_pushed { usize::MAX } else { 1 }).filter(|tied| tied.len() > 1) {
            break_by_hindrance(view, here, tied);
        }
        let is_unplaced = |other| self.intents.next[other].is_none();
        let pulls = choices.first().and_then(|best| swap::partner(view, agent, best.to, is_unplaced));
        let is_doubting = || self.attempts.isqrt() / 8 % 2 == 1;
        let pulls = pulls.filter(|_| !(is_doubting() && self.rng.u8(..) < SWAP_DOUBT));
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

/// Puts first the moves from `here` that are in the way of the fewest neighbours.
fn break_by_hindrance(view: &ConfigurationView<'_>, here: VertexId, tied: &mut [Choice]) {
    for &from in view.predecessors(here) {
        let Some(aim) = view.occupants[from].and_then(|other| view.aims[other]) else { continue };
        let now = aim.guess(here).unwrap_or(Step::MAX);
        for choice in tied.iter_mut().filter(|choice| choice.to != from) {
            choice.tie += u32::from(aim.guess(choice.to).is_some_and(|then| then < now)) << 24;
        }
    }
    tied.sort_unstable();
}
