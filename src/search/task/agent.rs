//! One agent's task, as a small automaton over its progress.

use std::sync::Arc;

use super::closures::Closures;
use crate::model::{
    ConflictRule, Cost, Path, StateId, Step, VertexId, last_step, position, without_final_waits,
};
use crate::search::distance::Distances;
use crate::search::flood::StateSpace;

/// A stop or a goal.
#[derive(Clone)]
pub struct Waypoint {
    pub vertex: VertexId,
    pub dwell: Step,
    /// Around what is always closed, so never too long.
    pub distances: Arc<Distances>,
    /// Also around what closes later or for long: a better guide, but no bound.
    pub guide: Arc<Distances>,
    /// The fewest steps that the task takes after this.
    pub tail: Step,
}

impl Waypoint {
    /// How far off `vertex` seems: by the guide if that knows a way, and else further than any such.
    #[inline]
    pub fn guess(&self, vertex: VertexId) -> Option<Step> {
        self.guide.from(vertex).or_else(|| Some(self.distances.from(vertex)? + (1 << 16)))
    }
}

/// What becomes of an agent after its last step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// It holds its goal for ever.
    #[default]
    Parks,
    /// It holds for ever whichever vertex it has come to.
    Rests,
    Leaves,
}

/// What reasoning about conflicts has to know of a task. The default is that of a plain one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TaskTraits {
    pub ending: Ending,
    /// Whether it has stops to make or no goal, so that a vertex and a step do not tell what is left to do.
    pub roams: bool,
    /// Whether it may have long to wait for a stop or a closure.
    pub queues: bool,
}

impl TaskTraits {
    /// What the agent pays for so many steps.
    #[inline]
    pub fn cost(self, steps: Step) -> Cost {
        Cost(steps.0)
    }

    /// The most steps that the agent can pay for.
    pub fn steps(self, cost: Cost) -> Step {
        Step(cost.0)
    }
}

/// How far an agent has got with its stops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Progress {
    pub stops_made: u16,
    /// The steps in a row that it has been at the next one.
    pub dwelt: u16,
}

/// An agent's whole state.
#[derive(Clone, Copy, Debug)]
pub struct TimedState {
    pub step: Step,
    pub vertex: VertexId,
    pub progress: Progress,
}

#[derive(Clone)]
pub struct Task {
    /// The start, then the committed moves.
    pub prefix: Path,
    /// Those that the prefix leaves to make, and how long it has dwelt at the first of them.
    pub stops: Vec<Waypoint>,
    pub dwelt: u16,
    /// None for a fixed agent, whose prefix is its path.
    pub goal: Option<Waypoint>,
    pub fixed: bool,
    pub traits: TaskTraits,
    pub rule: Arc<ConflictRule>,
    pub space: Arc<StateSpace>,
    /// They do not bind its committed moves, which have been checked.
    pub closures: Arc<Closures>,
    /// Its length with no other agent, and with only what is always closed.
    pub shortest: Step,
}

impl Task {
    /// The goal, if going from the start to there for good is all there is to the task.
    pub fn plain(&self) -> Option<&Waypoint> {
        let is_plain = self.prefix.len() == 1 && self.stops.is_empty() && self.closures.are_walls();
        self.goal.as_ref().filter(|_| is_plain && self.traits.ending == Ending::Parks)
    }

    /// The task of only getting from this one's start to a vertex, whatever is closed or committed.
    pub fn visit(&self, vertex: VertexId, distances: Arc<Distances>) -> Self {
        let (zero, guide) = (Step(0), Arc::clone(&distances));
        Self {
            prefix: vec![self.prefix[0]],
            stops: Vec::new(),
            dwelt: 0,
            goal: Some(Waypoint { vertex, dwell: zero, distances, guide, tail: zero }),
            fixed: false,
            traits: TaskTraits { ending: Ending::Leaves, ..self.traits },
            rule: Arc::clone(&self.rule),
            space: Arc::clone(&self.space),
            closures: Arc::default(),
            shortest: zero,
        }
    }

    pub fn parks_at(&self) -> Option<VertexId> {
        self.goal.as_ref().filter(|_| self.traits.ending == Ending::Parks).map(|goal| goal.vertex)
    }

    pub fn leaves(&self) -> bool {
        self.traits.ending == Ending::Leaves
    }

    /// No path is shorter. `Step::MAX` if its goal closes for good.
    pub fn min_length(&self) -> Step {
        self.shortest.max(self.parks_at().map_or(Step(0), |goal| self.closures.reopens(goal)))
    }

    /// No path costs less.
    pub fn lower_bound(&self) -> Cost {
        self.traits.cost(self.min_length())
    }

    /// What its `shortest` path costs.
    pub fn shortest_cost(&self) -> Cost {
        self.traits.cost(self.shortest)
    }

    pub fn cost(&self, path: &[VertexId]) -> Cost {
        self.traits.cost(last_step(path))
    }

    pub fn state(&self, spot: TimedState) -> StateId {
        spot.vertex.into()
    }

    /// From this step on, the step makes no difference to what the agent may do.
    pub fn settles(&self) -> Step {
        last_step(&self.prefix).max(self.closures.settles())
    }

    pub fn start(&self) -> TimedState {
        TimedState {
            step: Step(0),
            vertex: self.prefix[0],
            progress: Progress { stops_made: 0, dwelt: self.dwelt },
        }
    }

    /// Where the committed moves end.
    pub fn release(&self) -> TimedState {
        TimedState {
            step: last_step(&self.prefix),
            vertex: self.prefix[self.prefix.len() - 1],
            ..self.start()
        }
    }

    /// The stop or goal that the agent is bound for.
    pub fn aim(&self, progress: Progress) -> Option<&Waypoint> {
        self.stops.get(usize::from(progress.stops_made)).or(self.goal.as_ref())
    }

    /// The state after a move or a wait.
    #[inline]
    pub fn next(&self, TimedState { step, progress, .. }: TimedState, vertex: VertexId) -> TimedState {
        let Progress { stops_made, dwelt } = progress;
        let progress = match self.stops.get(usize::from(stops_made)).filter(|_| !self.is_committed(step)) {
            None => progress,
            Some(stop) if stop.vertex != vertex => Progress { stops_made, dwelt: 0 },
            Some(stop) if stop.dwell > u32::from(dwelt) => Progress { stops_made, dwelt: dwelt + 1 },
            Some(_) => Progress { stops_made: stops_made + 1, dwelt: 0 },
        };
        TimedState { step: step + 1, vertex, progress }
    }

    /// The states of a path that begins with the prefix.
    pub fn spots(&self, path: &[VertexId]) -> impl Iterator<Item = TimedState> + Clone {
        let onward = |&spot: &TimedState| path.get(spot.step.index() + 1).map(|&to| self.next(spot, to));
        std::iter::successors(Some(self.start()), onward)
    }

    /// Whether the agent has no choice of its move from `step`.
    pub fn is_committed(&self, step: Step) -> bool {
        step.index() + 1 < self.prefix.len()
    }

    /// Where the agent may be a step later.
    #[inline]
    pub fn moves(&self, spot: TimedState) -> impl Iterator<Item = VertexId> + Clone {
        let is_bound = self.fixed || self.is_committed(spot.step);
        let (onward, last) = match is_bound {
            true => (&[][..], position(&self.prefix, spot.step + 1)),
            false => (self.space.map.graph().successors(spot.vertex), spot.vertex),
        };
        onward
            .iter()
            .copied()
            .chain([last])
            .filter(move |&to| is_bound || self.closures.allows(spot.vertex, to, spot.step + 1))
    }

    /// A lower bound on the steps still to pay. `None` if the task cannot be done from there.
    #[inline]
    pub fn remaining(&self, spot: TimedState) -> Option<Step> {
        if self.is_committed(spot.step) {
            return Some(self.shortest - spot.step);
        }
        match (self.stops.get(usize::from(spot.progress.stops_made)), &self.goal) {
            (Some(stop), _) => {
                let arrival = stop.distances.from(spot.vertex)?.max(Step(1));
                Some(arrival + stop.dwell + stop.tail - u32::from(spot.progress.dwelt))
            }
            (None, Some(goal)) => goal.distances.from(spot.vertex),
            (None, None) => Some(Step(0)),
        }
    }

    /// The states a step later from which less remains, whatever may be closed for a while.
    pub fn nearer(&self, spot: TimedState) -> impl Iterator<Item = TimedState> {
        let (onward, last) = match self.is_committed(spot.step) {
            true => (&[][..], position(&self.prefix, spot.step + 1)),
            false => (self.space.map.graph().successors(spot.vertex), spot.vertex),
        };
        let before = self.remaining(spot);
        let spots = onward.iter().copied().chain([last]).map(move |to| self.next(spot, to));
        spots.filter(move |&next| self.remaining(next).is_some_and(|after| Some(after) < before))
    }

    /// Whether the agent has made its committed moves and its stops, and is at its goal if it has one.
    #[inline]
    pub fn is_done(&self, spot: TimedState) -> bool {
        self.goal.as_ref().is_none_or(|goal| goal.vertex == spot.vertex)
            && usize::from(spot.progress.stops_made) == self.stops.len()
            && !self.is_committed(spot.step)
    }

    /// Whether a path may end here.
    #[inline]
    pub fn may_end(&self, spot: TimedState) -> bool {
        self.is_done(spot) && (self.leaves() || self.closures.reopens(spot.vertex) <= spot.step)
    }

    /// A path that does the task, without the steps that it need not pay for.
    pub fn trim<'p>(&self, path: &'p [VertexId]) -> &'p [VertexId] {
        let last_move = if self.leaves() { Step(0) } else { last_step(without_final_waits(path)) };
        let end = self.spots(path).find(|&spot| spot.step >= last_move && self.is_done(spot));
        end.map_or(path, |end| &path[..=end.step.index()])
    }

    /// Whether any vertices at all are a path that does the task.
    pub fn is_done_by(&self, path: &[VertexId]) -> bool {
        let follow = |spot, &to| self.moves(spot).any(|open| open == to).then(|| self.next(spot, to));
        path.starts_with(&self.prefix)
            && path[1..].iter().try_fold(self.start(), follow).is_some_and(|end| self.may_end(end))
    }
}
