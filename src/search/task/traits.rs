//! What reasoning about conflicts has to know of a task.

use crate::model::{Cost, SizeId, Step};

/// What becomes of an agent after its last step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It holds its goal for ever.
    Parks,
    /// It holds for ever whichever vertex it has come to: any, or one of several goals.
    Rests,
    Leaves,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TaskTraits {
    pub ending: Ending,
    /// Whether a vertex and a step do not tell how it can go on: it has stops, poses, or no single goal.
    pub roams: bool,
    /// Whether it may have long to wait for a stop or a closure.
    pub queues: bool,
    /// Whether a stop changes which moves it may make, so that it can pay to pass the stop and make it later.
    /// LaCAM does not try that, and so is not complete.
    pub times_stops: bool,
    pub size: SizeId,
    /// What each of its steps costs.
    pub weight: u32,
}

impl TaskTraits {
    /// What the agent pays for so many steps.
    #[inline]
    pub fn cost(self, steps: Step) -> Cost {
        Cost(steps.0.saturating_mul(self.weight))
    }

    /// The most steps that the agent can pay for.
    pub fn steps(self, cost: Cost) -> Step {
        Step(cost.0 / self.weight)
    }
}
