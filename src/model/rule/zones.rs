//! Which zones an action holds.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::action_set::ActionSet;
use crate::model::{Action, Problem};

pub struct ZoneIndex {
    /// For each zone, the actions that hold it.
    pub holders: Vec<Vec<ActionSet>>,
    /// The most zones that share a vertex or an edge.
    pub depth: usize,
    /// The zones of each edge, and of each vertex as the wait there.
    zones: FxHashMap<Action, SmallVec<[u32; 2]>>,
}

impl ZoneIndex {
    /// `None` if there are no zones.
    pub fn new(problem: &Problem) -> Option<Self> {
        let mut index = Self { holders: Vec::new(), depth: 0, zones: FxHashMap::default() };
        for (number, zone) in (0..).zip(problem.all_zones()) {
            let moves =
                zone.edges.iter().flat_map(|&[a, b]| [Action { from: a, to: b }, Action { from: b, to: a }]);
            let moves = moves.filter(|action| problem.map.graph().has_edge(action.from, action.to));
            let mut parts = Vec::from_iter(zone.vertices.iter().copied().map(Action::wait).chain(moves));
            parts.sort_unstable();
            parts.dedup();
            parts.iter().for_each(|&part| index.zones.entry(part).or_default().push(number));
            let holders = |part: Action| {
                if part.is_wait() { ActionSet::Touching(part.to) } else { ActionSet::Only(part) }
            };
            index.holders.push(parts.into_iter().map(holders).collect());
        }
        index.depth = index.zones.values().map(SmallVec::len).max().unwrap_or(0);
        (!index.zones.is_empty()).then_some(index)
    }

    /// The most holders that the zones of one vertex or edge have together.
    pub fn breadth(&self) -> usize {
        let holders =
            |zones: &SmallVec<[u32; 2]>| zones.iter().map(|&zone| self.holders[zone as usize].len()).sum();
        self.zones.values().map(holders).max().unwrap_or(0)
    }

    /// The zones of an action that stays on the map, each once.
    pub fn held_by(&self, action: Action) -> SmallVec<[u32; 4]> {
        let parts = [Action::wait(action.to), Action::wait(action.from), action];
        let parts = &parts[..if action.is_wait() { 1 } else { 3 }];
        let mut held: SmallVec<_> =
            parts.iter().filter_map(|part| self.zones.get(part)).flatten().copied().collect();
        held.sort_unstable();
        held.dedup();
        held
    }
}
