//! The conflict-avoidance table: who is where, and when, so that a new path can avoid the others.

use std::ops::Range;

use crate::model::{Action, ActionSet, AgentId, ConflictRule, IdVec, Step, VertexId};
use crate::search::task::Fleet;

/// An agent's unbroken stay at a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Visit {
    pub agent: AgentId,
    pub first: Step,
    /// `Step::MAX` where the agent stays for ever.
    pub last: Step,
}

/// The visits to each vertex, in no order.
pub struct AvoidanceTable<'a> {
    visits: IdVec<VertexId, Vec<Visit>>,
    /// The agents that are off the map after their paths, ascending.
    leavers: Vec<AgentId>,
    rule: &'a ConflictRule,
}

impl<'a> AvoidanceTable<'a> {
    pub fn new(id_bound: usize, rule: &'a ConflictRule) -> Self {
        Self { visits: IdVec::filled(Vec::new(), id_bound), leavers: Vec::new(), rule }
    }

    /// An empty table for a fleet.
    pub fn of(Fleet { map, tasks, rule }: Fleet<'a>) -> Self {
        let leavers = tasks.ids().filter(|&agent| tasks[agent].leaves()).collect();
        Self { leavers, ..Self::new(map.graph().id_bound(), rule) }
    }

    pub fn visits(&self, vertex: VertexId) -> &[Visit] {
        &self.visits[vertex]
    }

    /// Gives `meet` each other agent that `agent` runs into if it makes `action` at the steps from `first` to
    /// `last`. One may be given several times, and so may one that has just left the map from nearby.
    #[inline(always)]
    pub fn collisions(
        &self,
        agent: AgentId,
        action: Action,
        [first, last]: [Step; 2],
        mut meet: impl FnMut(AgentId),
    ) {
        let own = self.rule.size_of(agent);
        for size in self.rule.sizes() {
            self.rule.rivals(
                action,
                [own, size],
                #[inline(always)]
                |rivals| {
                    self.among(
                        rivals,
                        [first, last],
                        #[inline(always)]
                        |other| {
                            if other != agent && self.rule.size_of(other) == size {
                                meet(other);
                            }
                        },
                    );
                },
            );
        }
    }

    /// Gives `meet` each agent that makes one of `actions` at a step from `first` to `last`.
    #[inline(always)]
    fn among(&self, actions: ActionSet, [first, last]: [Step; 2], mut meet: impl FnMut(AgentId)) {
        let (ActionSet::To(vertex)
        | ActionSet::From(vertex)
        | ActionSet::Touching(vertex)
        | ActionSet::Only(Action { from: vertex, .. })) = actions;
        for visit in &self.visits[vertex] {
            let left = visit.last.saturating_add(1);
            let goes_to = |to: VertexId| {
                self.visits[to].iter().any(|next| (next.agent, next.first) == (visit.agent, left))
            };
            let meets = match actions {
                ActionSet::To(_) => visit.first <= last && first <= visit.last,
                ActionSet::From(_) => visit.first < last && first <= left,
                ActionSet::Touching(_) => visit.first <= last && first <= left,
                ActionSet::Only(Action { to, .. }) => first <= left && left <= last && goes_to(to),
            };
            if meets {
                meet(visit.agent);
            }
        }
    }

    /// Moves `agent` from one path to another, touching only the visits that differ. Either may be empty.
    pub fn replace(&mut self, agent: AgentId, old: &[VertexId], new: &[VertexId]) {
        let (mut from, shared) = (0, old.len().min(new.len()));
        let parks = self.leavers.binary_search(&agent).is_err();
        while from < old.len().max(new.len()) {
            let differs = |step: usize| step >= shared || old[step] != new[step];
            let Some(first) = (from..old.len().max(new.len())).find(|&step| differs(step)) else { break };
            // The stay before the difference may change in length. Both paths start one at either end.
            let start =
                (from..first).rev().find(|&step| step == 0 || old[step] != old[step - 1]).unwrap_or(from);
            let rejoins =
                |&step: &usize| !differs(step) && old[step] != old[step - 1] && new[step] != new[step - 1];
            from = (first + 1..shared).find(rejoins).unwrap_or(usize::MAX);
            for (vertex, visit) in stays(agent, old, parks, start..from) {
                let visits = &mut self.visits[vertex];
                let index = visits.iter().position(|other| *other == visit);
                visits.swap_remove(index.expect("the old path is in the table"));
            }
            stays(agent, new, parks, start..from).for_each(|(vertex, visit)| self.visits[vertex].push(visit));
        }
    }
}

fn stays(
    agent: AgentId,
    path: &[VertexId],
    parks: bool,
    steps: Range<usize>,
) -> impl Iterator<Item = (VertexId, Visit)> {
    let mut next = steps.start;
    path[steps.start..steps.end.min(path.len())].chunk_by(|a, b| a == b).map(move |stay| {
        let first = Step(next as u32);
        next += stay.len();
        let last = if parks && next == path.len() { Step::MAX } else { Step(next as u32 - 1) };
        (stay[0], Visit { agent, first, last })
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn replacing_a_path_is_like_adding_the_new_one_to_an_empty_table(
            paths in prop::collection::vec(prop::collection::vec((0..3_u32).prop_map(VertexId), 0..9), 2..6),
            parks: bool,
        ) {
            let rule = ConflictRule::BASIC;
            let (mut table, mut old) = (AvoidanceTable::new(3, &rule), &[][..]);
            table.leavers.extend((!parks).then_some(AgentId(0)));
            for new in &paths {
                table.replace(AgentId(0), std::mem::replace(&mut old, new), new);
                let mut kept: Vec<_> =
                    table.visits.entries().flat_map(|(vertex, visits)| visits.iter().map(move |&visit| (vertex, visit))).collect();
                kept.sort_by_key(|(_, visit)| visit.first);
                prop_assert_eq!(kept, stays(AgentId(0), new, parks, 0..usize::MAX).collect::<Vec<_>>());
            }
        }
    }
}
