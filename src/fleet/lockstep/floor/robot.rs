//! One robot of a running fleet.

use std::collections::VecDeque;

use crate::fleet::tasks::TaskKey;
use crate::model::{Agent, StateId, VertexId};

/// A stop that has been released and not yet made.
#[derive(Clone, Copy)]
pub struct PendingCall {
    /// It is made once the robot has made so many steps.
    pub steps: u64,
    pub task: TaskKey,
}

pub struct Robot {
    pub kind: usize,
    /// Where it is, and then each step that has been released and not made.
    pub held: VecDeque<VertexId>,
    pub made: u64,
    pub calls: VecDeque<PendingCall>,
    /// How long it has had a step to make and reported none, by the fleet's clock.
    pub silence: f64,
    /// This and the rest are as they will be once it has made all that is released.
    pub state: StateId,
    pub loaded: bool,
    pub task: Option<TaskKey>,
    /// The steps in a row that it has been at its next stop.
    pub dwelt: u16,
}

impl Robot {
    pub fn new(agent: &Agent, kind: usize, state: StateId) -> Self {
        let (held, calls, loaded) = ([agent.start].into(), VecDeque::new(), agent.loaded);
        Self { kind, held, made: 0, calls, silence: 0.0, state, loaded, task: None, dwelt: 0 }
    }

    /// The released steps that it has yet to make.
    pub fn outstanding(&self) -> usize {
        self.held.len() - 1
    }

    /// Where those end.
    pub fn end(&self) -> VertexId {
        self.held[self.outstanding()]
    }

    /// Whether it has no move to make. It may still have turns.
    pub fn stays(&self) -> bool {
        self.held.iter().all(|&at| at == self.end())
    }
}
