//! Reads one path off a flood.

use fastrand::Rng;

use super::legs::{Stay, TimedFlood};
use super::obstacles::Obstacles;
use crate::model::{Path, StateId, Step};
use crate::search::flood::VertexSet;
use crate::search::task::Task;

impl TimedFlood<'_> {
    /// A path of the length that the flood found. It loses its time early, which leaves the way ahead to others.
    pub(super) fn trace(&self, task: &Task, obstacles: &impl Obstacles, length: Step, rng: &mut Rng) -> Path {
        let ends = self.words[self.span(&self.legs[self.legs.len() - 1], length)].members::<StateId>();
        let mut state = ends.min_by_key(|_| rng.u8(..)).expect("the flood has ended somewhere");
        let (mut path, mut step) = (vec![task.space.vertex(state); length.index() + 1], length);
        for (index, leg) in self.legs.iter().enumerate().rev() {
            let (stop, stays) = (task.stops.get(index), &self.stays[leg.departures.clone()]);
            let target = stop.or(task.goal.as_ref());
            let departure = |step: Step, state: StateId| {
                let later = &stays[stays.partition_point(|stay| stay.done < step)..];
                later.iter().take_while(|stay| stay.done == step).find(|stay| stay.state == state)
            };
            // No step counts toward two stops.
            let mut from = departure(step, state).filter(|_| stop.is_none());
            while from.is_none() {
                let sources = self.sources(
                    task,
                    task.space_on(index),
                    obstacles,
                    self.span(leg, step - 1),
                    state,
                    step,
                );
                let distance = |source| target.and_then(|target| target.distances.from(source));
                let mut best = None;
                for source in sources {
                    best = best.max(Some((distance(source), rng.u8(..), source)));
                }
                (step, state) = (step - 1, best.expect("the flood came from somewhere").2);
                path[step.index()] = task.space.vertex(state);
                from = departure(step, state);
            }
            if let Some(&Stay { arrived, entered, .. }) = from {
                path[arrived.index()..=step.index()].fill(task.space.vertex(entered));
                (step, state) = (arrived, entered);
            }
        }
        path[..task.prefix.len()].copy_from_slice(&task.prefix);
        path
    }
}
