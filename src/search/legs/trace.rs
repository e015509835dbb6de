//! Reads one path off a flood.

use std::cmp::Reverse;

use fastrand::Rng;

use super::{Legs, Way, is_open};
use crate::model::{Cost, Path};
use crate::search::{Task, VertexSet};

impl Legs<'_> {
    /// A path of the cost that the flood found. It loses its time early, which leaves the stops to others.
    pub fn trace(&self, task: &Task, way: &impl Way, cost: Cost, rng: &mut Rng) -> Path {
        let ends = self.words[self.spans[self.spans.len() - 1].clone()].vertices();
        let end = ends.min_by_key(|_| rng.u8(..)).expect("the flood has ended somewhere");
        let (mut path, mut step) = (vec![end; cost as usize + 1], cost);
        for (index, leg) in self.legs.iter().enumerate().rev() {
            let stop = task.stops.get(index);
            let aim = stop.or(task.goal.as_ref());
            let mut may_depart = stop.is_none();
            if let Some(stop) = stop {
                let arrival = leg.arrival(stop, step);
                path[arrival as usize..=step as usize].fill(stop.vertex);
                step = arrival;
            }
            while !(may_depart && path[step as usize] == leg.origin && self.departs(leg, step)) {
                let (to, level) = (path[step as usize], &self.words[self.span(leg, step - 1)]);
                let sources = self.graph.predecessors(to).iter().copied().chain([to]);
                let open = sources.filter(|&from| level.holds(from) && is_open(task, way, [from, to], step));
                let best = open
                    .min_by_key(|&from| (Reverse(aim.and_then(|aim| aim.distances.from(from))), rng.u8(..)));
                (step, may_depart) = (step - 1, true);
                path[step as usize] = best.expect("the flood came from somewhere");
            }
        }
        path[..task.prefix.len()].copy_from_slice(&task.prefix);
        path
    }
}
