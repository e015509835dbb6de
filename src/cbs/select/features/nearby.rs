//! The conflicts and agents near a conflict: features 34 to 51.
//!
//! Both counts walk the conflict's neighbourhood, so their cost does not grow with the fleet.

use super::neighbourhood::{Neighbour, RADIUS};
use crate::cbs::select::NodeView;
use crate::model::{AgentId, IdVec, Step, VertexId};
use crate::search::Visit;

/// A count for each distance from 0 to the radius.
type Histogram = [u32; RADIUS + 1];

/// An entry in a vertex's linked list of conflicts.
struct Link {
    vertex: VertexId,
    step: Step,
    conflict: u32,
    next: u32,
}

const END: u32 = u32::MAX;

/// One node's conflicts, listed by vertex.
#[derive(Default)]
pub struct NearbyConflicts {
    heads: IdVec<VertexId, u32>,
    links: Vec<Link>,
    /// The last query that counted each conflict. A swap is in two lists, and counts at the nearer.
    counted_by: Vec<u32>,
    query: u32,
}

impl NearbyConflicts {
    pub fn load(&mut self, node: &dyn NodeView) {
        self.links.drain(..).for_each(|link| self.heads[link.vertex] = END);
        if self.heads.len() < node.graph().id_bound() {
            self.heads = IdVec::filled(END, node.graph().id_bound());
        }
        for (conflict, index) in node.conflicts().iter().zip(0..) {
            for &vertex in conflict.places() {
                let next = std::mem::replace(&mut self.heads[vertex], self.links.len() as u32);
                self.links.push(Link { vertex, step: conflict.step, conflict: index, next });
            }
        }
        self.counted_by.clear();
        self.counted_by.resize(node.conflicts().len(), 0);
        self.query = 0;
    }

    /// Features 34 to 39 (in space and time) and 46 to 51 (in space). The nearest neighbours must come first.
    pub fn count(&mut self, neighbours: &[Neighbour], step: Step) -> (Histogram, Histogram) {
        self.query += 1;
        let (mut in_space_time, mut in_space) = (Histogram::default(), Histogram::default());
        for neighbour in neighbours {
            let distance = usize::from(neighbour.distance);
            let mut next = self.heads[neighbour.vertex];
            while let Some(link) = self.links.get(next as usize) {
                next = link.next;
                if std::mem::replace(&mut self.counted_by[link.conflict as usize], self.query) != self.query {
                    in_space[distance] += 1;
                    let apart = distance + link.step.abs_diff(step) as usize;
                    if let Some(count) = in_space_time.get_mut(apart) {
                        *count += 1;
                    }
                }
            }
        }
        (in_space_time, in_space)
    }
}

/// An agent counts once at every distance at which it passes, so each has a set of distances, as bits.
#[derive(Default)]
pub struct NearbyAgents {
    distances: IdVec<AgentId, u8>,
    found: Vec<AgentId>,
}

impl NearbyAgents {
    /// Features 40 to 45.
    pub fn count(&mut self, node: &dyn NodeView, neighbours: &[Neighbour], step: Step) -> Histogram {
        if self.distances.len() < node.fleet_size() {
            self.distances = IdVec::filled(0, node.fleet_size());
        }
        for neighbour in neighbours {
            let slack = RADIUS as u32 - u32::from(neighbour.distance);
            let (earliest, latest) = (step.saturating_sub(slack), step.saturating_add(slack));
            for visit in node.visits(neighbour.vertex) {
                // `&` makes one predictable branch, where `&&` would make two unpredictable ones.
                if (visit.first <= latest) & (earliest <= visit.last) {
                    let distances = &mut self.distances[visit.agent];
                    if *distances == 0 {
                        self.found.push(visit.agent);
                    }
                    *distances |= space_time_distances(neighbour, visit, step);
                }
            }
        }
        let mut counts = Histogram::default();
        for agent in self.found.drain(..) {
            let distances = std::mem::take(&mut self.distances[agent]);
            counts.iter_mut().zip(0..).for_each(|(count, bit)| *count += u32::from(distances >> bit & 1));
        }
        counts
    }
}

/// The distances from the conflict at `step` to the steps of a visit. Bits past the radius mean nothing.
fn space_time_distances(neighbour: &Neighbour, visit: &Visit, step: Step) -> u8 {
    let soonest = step.clamp(visit.first, visit.last).abs_diff(step);
    let furthest = step.abs_diff(visit.first).max(step.abs_diff(visit.last)).min(RADIUS as u32);
    (soonest..=furthest).fold(0, |distances, steps| distances | neighbour.distances << steps)
}
