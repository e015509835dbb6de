//! The moves that agents mean to make in one step of PIBT, and what the rule for conflicts says of them.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::configuration::{ConfigurationView, Positions};
use crate::model::{Action, ActionSet, AgentId, ConflictRule, GONE, IdVec, VertexId};
use crate::search::Fleet;

pub struct Intents {
    /// Where each agent that has chosen means to be.
    pub next: IdVec<AgentId, Option<VertexId>>,
    pub claims: IdVec<VertexId, Option<AgentId>>,
    /// What the intents keep to as if the agents were points.
    point_rule: ConflictRule,
}

impl Intents {
    pub fn new(fleet: Fleet<'_>) -> Self {
        let (next, claims) = (IdVec::filled(None, fleet.tasks.len()), IdVec::filled(None, fleet.map.graph().id_bound()));
        Self { next, claims, point_rule: fleet.rule.for_points() }
    }

    /// Replaces the agent's intent.
    #[inline]
    pub fn set(&mut self, agent: AgentId, to: VertexId) {
        if let Some(former) = self.next[agent].replace(to) {
            self.claims[former].take_if(|claimant| *claimant == agent);
        }
        if to != GONE {
            self.claims[to] = Some(agent);
        }
    }

    pub fn clear(&mut self) {
        let claimed = self.next.iter_mut().filter_map(Option::take).filter(|&vertex| vertex != GONE);
        claimed.for_each(|vertex| self.claims[vertex] = None);
    }

    /// Whether a point could make this action beside the others' intents.
    #[inline]
    pub fn is_free_for_point(&self, view: &ConfigurationView<'_>, action: Action) -> bool {
        let onward = |at: VertexId| self.next[view.occupants[at]?].filter(|&next| next != at && next != GONE);
        let mut is_free = true;
        self.point_rule.rivals(action, Default::default(), |rivals| {
            is_free = is_free
                && match rivals {
                    ActionSet::Only(Action { from, to }) => onward(from) != Some(to),
                    ActionSet::To(vertex) | ActionSet::From(vertex) | ActionSet::Touching(vertex) => self.claims[vertex].is_none(),
                };
        });
        is_free && !self.point_rule.closes_cycle(action, self.next.len(), onward)
    }

    /// Whether the agent's body has room for this action. It may still move among those whose way it is in
    /// already: they will wait until it is gone.
    pub fn has_room(&self, view: &ConfigurationView<'_>, agent: AgentId, action: Action) -> bool {
        self.nearby(view, agent, action).into_iter().all(|other| {
            let Some(theirs) = self.action(view, other) else { return true };
            !conflict(view, (agent, action), (other, theirs))
                || (!action.is_wait() && conflict(view, (agent, Action::wait(action.from)), (other, theirs)))
        })
    }

    /// An agent that has not chosen yet, and stands in the way of the agent's intent.
    pub fn blocker(&self, view: &ConfigurationView<'_>, agent: AgentId) -> Option<AgentId> {
        let action = self.action(view, agent)?;
        self.nearby(view, agent, action).into_iter().find(|&other| {
            self.next[other].is_none() && conflict(view, (agent, action), (other, Action::wait(view.now.positions[other])))
        })
    }

    /// How many moves after `to` the agent can be out of the way of `pusher`, as far as a short search sees.
    pub fn escape(&self, view: &ConfigurationView<'_>, agent: AgentId, to: VertexId, pusher: AgentId) -> u32 {
        const MOST_VERTICES: usize = 48;
        let Some(push) = self.action(view, pusher) else { return 0 };
        let (mut seen, mut open) = (vec![push.from, view.now.positions[agent], to], VecDeque::from([(to, 0)]));
        while let Some((at, moves)) = open.pop_front() {
            if !conflict(view, (agent, Action::wait(at)), (pusher, push)) {
                return moves;
            }
            for next in view.open_successors(at).take(MOST_VERTICES) {
                if seen.len() < MOST_VERTICES && !seen.contains(&next) {
                    seen.push(next);
                    open.push_back((next, moves + 1));
                }
            }
        }
        MOST_VERTICES as u32
    }

    /// Turns moves into waits until no two actions conflict.
    pub fn hold_back(&self, view: &ConfigurationView<'_>, positions: &mut Positions) {
        let mut unchecked = Vec::from_iter(view.now.on_map().map(|(agent, _)| agent));
        while let Some(agent) = unchecked.pop() {
            let acting = |agent| (agent, Action { from: view.now.positions[agent], to: positions[agent] });
            let own = acting(agent);
            let mut others = self.nearby(view, agent, own.1).into_iter().map(acting);
            let Some(other) = others.find(|&other| conflict(view, own, other)) else { continue };
            // Best is one that is free to wait, and is then out of the other's way.
            let suits = |(agent, action): (AgentId, Action), other| {
                let task = &view.fleet.tasks[agent];
                let may_wait = !task.is_committed(view.now.step) && task.space.may_wait(action.from);
                (!action.is_wait() && action.to != GONE, may_wait, !conflict(view, (agent, Action::wait(action.from)), other))
            };
            let (held, action) = if suits(own, other) >= suits(other, own) { own } else { other };
            assert!(!action.is_wait(), "agents that stand still do not conflict");
            positions[held] = action.from;
            unchecked.extend([agent, held]);
        }
    }

    fn action(&self, view: &ConfigurationView<'_>, agent: AgentId) -> Option<Action> {
        Some(Action { from: view.now.positions[agent], to: self.next[agent]? })
    }

    /// The others that are, or mean to be, where they could conflict with the action.
    fn nearby(&self, view: &ConfigurationView<'_>, agent: AgentId, action: Action) -> SmallVec<[AgentId; 8]> {
        let (rule, mut nearby) = (view.fleet.rule, SmallVec::new());
        for size in rule.sizes() {
            rule.rivals(action, [rule.size_of(agent), size], |rivals| {
                let (ActionSet::To(at) | ActionSet::From(at) | ActionSet::Touching(at) | ActionSet::Only(Action { from: at, .. })) = rivals;
                nearby.extend([view.occupants[at], self.claims[at]].into_iter().flatten().filter(|&other| other != agent));
            });
        }
        nearby
    }
}

fn conflict(view: &ConfigurationView<'_>, (a, own): (AgentId, Action), (b, theirs): (AgentId, Action)) -> bool {
    let rule = view.fleet.rule;
    rule.contested([own, theirs], [rule.size_of(a), rule.size_of(b)]).is_some()
}
