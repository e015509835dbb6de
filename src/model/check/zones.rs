//! Who holds each zone, step by step.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::model::{Action, AgentId, Problem, VertexId, Zone};

pub struct ZoneHolders<'p> {
    zones: Vec<&'p Zone>,
    /// The zones of each move, in both directions, and of each vertex as a move to itself.
    zones_of: FxHashMap<[VertexId; 2], SmallVec<[usize; 2]>>,
    /// The last agent to take each zone, and the last step for which it holds it.
    holders: Vec<Option<(AgentId, usize)>>,
}

impl<'p> ZoneHolders<'p> {
    /// `None` if there are no zones.
    pub fn new(problem: &'p Problem) -> Option<Self> {
        let (zones, mut zones_of) =
            (Vec::from_iter(problem.all_zones()), FxHashMap::<_, SmallVec<_>>::default());
        for (index, zone) in zones.iter().enumerate() {
            let moves = zone.edges.iter().flat_map(|&[a, b]| [[a, b], [b, a]]);
            for part in zone.vertices.iter().map(|&vertex| [vertex; 2]).chain(moves) {
                zones_of.entry(part).or_default().push(index);
            }
        }
        (!zones.is_empty()).then(|| Self { holders: vec![None; zones.len()], zones, zones_of })
    }

    /// The indices of the zones that a move is in, or a vertex that is given twice.
    pub fn zones_of(&self, part: [VertexId; 2]) -> &[usize] {
        self.zones_of.get(&part).map_or(&[], |zones| zones)
    }

    /// Takes the zones of an action from `step` to `last`, and gives each that another holds, with that other.
    pub fn take(
        &mut self,
        agent: AgentId,
        Action { from, to }: Action,
        [step, last]: [usize; 2],
    ) -> Vec<(&'p Zone, AgentId)> {
        let parts = [[to; 2], [from; 2], [from, to]];
        let zones = parts[..if from == to { 1 } else { 3 }].iter().filter_map(|part| self.zones_of.get(part));
        let mut shared = Vec::new();
        for &zone in zones.flatten() {
            let held = self.holders[zone].filter(|&(_, until)| until >= step);
            shared.extend(held.filter(|&(other, _)| other != agent).map(|(other, _)| (zone, other)));
            if held.is_none_or(|(_, until)| until < last) {
                self.holders[zone] = Some((agent, last));
            }
        }
        shared.sort_unstable();
        shared.dedup();
        shared.into_iter().map(|(zone, other)| (self.zones[zone], other)).collect()
    }
}
