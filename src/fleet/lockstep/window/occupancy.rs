//! Which robot is at each vertex in each step of the window, and so which robots an action conflicts with.

use crate::model::{Action, ActionSet, AgentId, ConflictRule, VertexId};

/// A robot at a vertex, or nobody.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Mark(u32);

impl Mark {
    /// A firm robot cannot be made to leave.
    pub fn new(robot: AgentId, is_firm: bool) -> Self {
        Self((robot.0 + 1) << 1 | u32::from(is_firm))
    }

    #[inline]
    pub fn robot(self) -> Option<AgentId> {
        (self.0 >> 1).checked_sub(1).map(AgentId)
    }

    #[inline]
    pub fn is_firm(self) -> bool {
        self.0 & 1 == 1
    }
}

pub struct Occupancy {
    pub rule: ConflictRule,
    /// Whether the rule asks just that no robot follow another, which is much faster to look up.
    is_like_following: bool,
    rows: usize,
    marks: Vec<Mark>,
}

impl Occupancy {
    pub fn new(rule: ConflictRule, vertices: usize, steps: usize) -> Self {
        let (is_like_following, rows) = (rule.is_like_following(), steps + 1);
        Self { rule, is_like_following, rows, marks: vec![Mark::default(); vertices * rows] }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.marks)
    }

    #[inline(always)]
    pub fn at(&self, vertex: VertexId, step: usize) -> Mark {
        self.marks[vertex.index() * self.rows + step]
    }

    #[inline(always)]
    pub fn set(&mut self, vertex: VertexId, step: usize, mark: Mark) {
        self.marks[vertex.index() * self.rows + step] = mark;
    }

    /// Calls `rival` with each other robot that conflicts with an action that ends at `step`, and with whether that robot
    /// is firm. A robot may come twice.
    #[inline(always)]
    pub fn rivals(&self, robot: AgentId, action: Action, step: usize, mut rival: impl FnMut(AgentId, bool)) {
        let mut offer = |mark: Mark| {
            if let Some(other) = mark.robot().filter(|&other| other != robot) {
                rival(other, mark.is_firm());
            }
        };
        let Action { from, to } = action;
        if self.rule.is_basic() {
            offer(self.at(to, step));
            if from != to && self.at(from, step).robot() == self.at(to, step - 1).robot() {
                offer(self.at(from, step));
            }
        } else if self.is_like_following {
            [self.at(to, step), self.at(to, step - 1), self.at(from, step)].into_iter().for_each(offer);
        } else {
            self.all_rivals(robot, action, step, &mut offer);
        }
    }

    #[inline(never)]
    fn all_rivals(&self, robot: AgentId, action: Action, step: usize, offer: &mut dyn FnMut(Mark)) {
        let rule = &self.rule;
        for size in rule.sizes() {
            let mut offer = |mark: Mark| {
                if mark.robot().is_some_and(|other| rule.size_of(other) == size) {
                    offer(mark);
                }
            };
            rule.rivals(action, [rule.size_of(robot), size], |rivals| match rivals {
                ActionSet::To(at) => offer(self.at(at, step)),
                ActionSet::From(at) => offer(self.at(at, step - 1)),
                ActionSet::Touching(at) => {
                    [step - 1, step].into_iter().for_each(|step| offer(self.at(at, step)))
                }
                ActionSet::Only(Action { from, to }) => {
                    if self.at(from, step - 1).robot() == self.at(to, step).robot() {
                        offer(self.at(to, step));
                    }
                }
            });
        }
    }
}
