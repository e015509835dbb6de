//! The conflict-avoidance table: who is where, and when, so that a new path can avoid the others.

use std::ops::Range;

use super::visits::{Visit, VisitChange, VisitList};
use crate::model::{Action, ActionSet, AgentId, ConflictRule, GONE, Step, VertexId};
use crate::search::task::Fleet;

/// The visits to each vertex.
pub struct AvoidanceTable<'a> {
    /// By block of 64 vertices, so that a large map pays only for those that are visited.
    blocks: Vec<Option<Box<[VisitList; 64]>>>,
    /// The agents that are off the map after their paths, ascending.
    leavers: Vec<AgentId>,
    rule: &'a ConflictRule,
}

impl<'a> AvoidanceTable<'a> {
    pub fn new(id_bound: usize, rule: &'a ConflictRule) -> Self {
        Self { blocks: vec![None; id_bound.div_ceil(64)], leavers: Vec::new(), rule }
    }

    /// An empty table for a fleet.
    pub fn of(Fleet { map, tasks, rule, .. }: Fleet<'a>) -> Self {
        let leavers = tasks.ids().filter(|&agent| tasks[agent].leaves()).collect();
        Self { leavers, ..Self::new(map.graph().id_bound(), rule) }
    }

    #[inline(always)]
    fn list(&self, vertex: VertexId) -> &VisitList {
        static UNVISITED: [VisitList; 64] = [VisitList::EMPTY; 64];
        &self.blocks[vertex.index() / 64].as_deref().unwrap_or(&UNVISITED)[vertex.index() % 64]
    }

    #[inline(always)]
    fn list_mut(&mut self, vertex: VertexId) -> &mut VisitList {
        let block = self.blocks[vertex.index() / 64].get_or_insert_with(|| Box::new([VisitList::EMPTY; 64]));
        &mut block[vertex.index() % 64]
    }

    pub fn visits(&self, vertex: VertexId) -> &[Visit] {
        self.list(vertex).all()
    }

    /// What to tell a `Meter` for each call of `collisions`.
    pub fn work_per_action(&self) -> usize {
        self.rule.breadth()
    }

    /// Whether `agent` is at `vertex` at this step.
    pub fn has(&self, agent: AgentId, vertex: VertexId, step: Step) -> bool {
        let mut found = false;
        self.list(vertex).around([step; 2], |visit| {
            found |= visit.agent == agent && (visit.first..=visit.last).contains(&step);
        });
        found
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
        // Both the rivals of a point are at the end of its action, so one pass over that list finds them.
        if self.rule.is_basic() && action.to != GONE {
            return self.list(action.to).around(
                [first.saturating_sub(1), last],
                #[inline(always)]
                |visit| {
                    let left = visit.last.saturating_add(1);
                    if visit.first <= last && first <= left && visit.agent != agent {
                        let swaps = || !action.is_wait() && self.has(visit.agent, action.from, left);
                        if first < left || swaps() {
                            meet(visit.agent);
                        }
                    }
                },
            );
        }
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
        self.list(vertex).around(
            [first.saturating_sub(1), last],
            #[inline(always)]
            |visit| {
                let left = visit.last.saturating_add(1);
                let meets = match actions {
                    ActionSet::To(_) => visit.first <= last && first <= visit.last,
                    ActionSet::From(_) => visit.first < last && first <= left,
                    ActionSet::Touching(_) => visit.first <= last && first <= left,
                    ActionSet::Only(Action { to, .. }) => {
                        first <= left && left <= last && self.has(visit.agent, to, left)
                    }
                };
                if meets {
                    meet(visit.agent);
                }
            },
        );
    }

    /// Moves `agent` from one path to another, touching only the visits that differ. Either may be empty.
    pub fn replace(&mut self, agent: AgentId, old: &[VertexId], new: &[VertexId]) {
        let (mut from, shared) = (0, old.len().min(new.len()));
        let parks = self.leavers.binary_search(&agent).is_err();
        let mut put_off = Vec::new();
        while from < old.len().max(new.len()) {
            let differs = |step: usize| step >= shared || old[step] != new[step];
            let Some(first) = (from..old.len().max(new.len())).find(|&step| differs(step)) else { break };
            // The stay before the difference may change in length. Both paths start one at either end.
            let start =
                (from..first).rev().find(|&step| step == 0 || old[step] != old[step - 1]).unwrap_or(from);
            let rejoins =
                |&step: &usize| !differs(step) && old[step] != old[step - 1] && new[step] != new[step - 1];
            from = (first + 1..shared).find(rejoins).unwrap_or(usize::MAX);
            for (change, path) in [(VisitChange::Remove, old), (VisitChange::Add, new)] {
                for (vertex, visit) in stays(agent, path, parks, start..from) {
                    if !self.list_mut(vertex).change_if_short(change, visit) {
                        put_off.push((vertex, change, visit));
                    }
                }
            }
        }
        if !put_off.is_empty() {
            self.change_long_lists(put_off);
        }
    }

    /// Makes all the changes to one list together, since a path may come to a vertex again and again.
    #[cold]
    fn change_long_lists(&mut self, mut changes: Vec<(VertexId, VisitChange, Visit)>) {
        changes.sort_by_key(|&(vertex, ..)| vertex);
        for changes in changes.chunk_by(|a, b| a.0 == b.0) {
            let those = |kind| changes.iter().filter(|it| it.1 == kind).map(|it| it.2).collect();
            self.list_mut(changes[0].0).change(those(VisitChange::Remove), those(VisitChange::Add));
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

    #[test]
    fn a_shuttle_is_met_where_it_is_after_its_path_has_changed() {
        let (rule, [a, b, c]) = (ConflictRule::BASIC, [0, 1, 2].map(VertexId));
        let (old, new) = ([a, b].repeat(50_000), [a, b, c, b].repeat(25_000));
        let mut table = AvoidanceTable::new(3, &rule);
        table.replace(AgentId(0), &[], &old);
        table.replace(AgentId(0), &old, &new);
        let meets = |(from, to, step)| {
            let mut met = false;
            table.collisions(AgentId(1), Action { from, to }, [Step(step); 2], |_| met = true);
            met
        };
        assert_eq!([(a, a, 40_000), (b, a, 40_001), (c, b, 40_002)].map(meets), [true; 3]);
        assert_eq!([(a, a, 40_002), (a, b, 40_002), (b, c, 40_000)].map(meets), [false; 3]);
    }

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
                    (0..3).map(VertexId).flat_map(|vertex| table.visits(vertex).iter().map(move |&visit| (vertex, visit))).collect();
                kept.sort_by_key(|(_, visit)| visit.first);
                prop_assert_eq!(kept, stays(AgentId(0), new, parks, 0..usize::MAX).collect::<Vec<_>>());
            }
        }
    }
}
