//! Which vehicle types may drive between which nodes, and by what rules.

use std::collections::{BTreeMap, BTreeSet};

use crate::formats::excerpt;
use crate::formats::site::builder::RoadmapBuilder;
use crate::model::{EdgeRule, EdgeRules, VertexId};

/// The entries of one edge, by type.
pub type ByType = BTreeMap<String, EdgeRule>;

#[derive(Default)]
pub struct Access {
    /// By node, the types that have an entry there.
    nodes: Vec<BTreeSet<String>>,
    edges: BTreeMap<[VertexId; 2], ByType>,
    /// Parallel edges whose rules for one type differ.
    tightened: usize,
    /// Parallel edges that are open to a type to which the first is not.
    misnamed: usize,
}

impl Access {
    /// For each node in turn.
    pub fn add_node(&mut self, types: BTreeSet<String>) {
        self.nodes.push(types);
    }

    /// Parallel edges are one lane. A type may use it if it may use any of them, by the rules of all those.
    pub fn add_edge(&mut self, ends: [VertexId; 2], rules: ByType) {
        let Some(known) = self.edges.get_mut(&ends) else {
            self.edges.insert(ends, rules);
            return;
        };
        self.misnamed += usize::from(rules.keys().any(|name| !known.contains_key(name)));
        let differs = |(name, rule)| known.get(name).is_some_and(|other| other != rule);
        self.tightened += usize::from(rules.iter().any(differs));
        rules.into_iter().for_each(|(name, rule)| tighten(known, name, rule));
    }

    pub fn restrict(self, types: &BTreeSet<String>, builder: &mut RoadmapBuilder) -> Result<(), String> {
        builder.make_room_for_types(types.len())?;
        let mut sole = None;
        for name in types {
            let rules = self.rules(|ends, entries| {
                let is_at_both = ends.iter().all(|end| self.nodes[end.index()].contains(name));
                entries.get(name).copied().filter(|_| is_at_both).unwrap_or(EdgeRule::CLOSED)
            });
            if rules.values().filter(|&&rule| rule == EdgeRule::CLOSED).count() == self.edges.len() {
                let oddity = format!("no edge is open to a robot of the vehicle type {}", excerpt(name));
                builder.notes.oddities.push(oddity);
            } else if types.len() == 1 {
                sole = Some(rules.clone());
            }
            builder.restrict(Some(name), rules);
        }
        let strictest = |_, entries: &ByType| entries.values().copied().fold(EdgeRule::FREE, EdgeRule::and);
        builder.restrict(None, sole.unwrap_or_else(|| self.rules(strictest)));

        if self.tightened > 0 {
            builder.notes.oddities.push("parallel edges have different rules, and all of them hold".into());
        }
        for _ in 0..self.misnamed {
            builder.notes.leave_unheeded("a type's own parallel edge: an order names the first edge");
        }
        Ok(())
    }

    fn rules(&self, rule: impl Fn([VertexId; 2], &ByType) -> EdgeRule) -> EdgeRules {
        let all = self.edges.iter().map(|(&ends, entries)| (ends, rule(ends, entries)));
        all.filter(|&(_, rule)| rule != EdgeRule::FREE).collect()
    }
}

pub fn tighten(rules: &mut ByType, name: String, rule: EdgeRule) {
    rules.entry(name).and_modify(|known| *known = known.and(rule)).or_insert(rule);
}
