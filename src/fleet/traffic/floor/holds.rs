//! The places that each robot holds: where it is, and all that it has been released.
//!
//! This is the last word on safety. A move is released only if it conflicts with nothing that another robot holds, by
//! the robots' own sizes. No plan and no time has any part in that.

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::fleet::traffic::plan::RobotId;
use crate::model::{Action, ActionSet, ConflictRule, IdVec, SizeId, VertexId};

#[derive(Default)]
struct Trail {
    size: SizeId,
    /// Each place in turn, with the number of steps that the robot has made when it is there.
    places: VecDeque<(VertexId, u64)>,
}

pub struct Holds {
    trails: IdVec<RobotId, Trail>,
    holders: IdVec<VertexId, Option<RobotId>>,
}

impl Holds {
    pub fn new(vertices: usize) -> Self {
        Self { trails: IdVec::default(), holders: IdVec::filled(None, vertices) }
    }

    /// Gives the moves that a robot may be making, and then its wait where they end.
    pub fn actions(&self, robot: RobotId) -> impl Iterator<Item = Action> {
        let places = self.trails[robot].places.iter().map(|&(place, _)| place);
        let moves = places.clone().zip(places.clone().skip(1)).map(|(from, to)| Action { from, to });
        moves.chain(self.trails[robot].places.back().map(|&(place, _)| place).map(Action::wait))
    }

    /// Gives the other robots that hold something which conflicts with an action of a robot of this size.
    pub fn rivals(
        &self,
        rule: &ConflictRule,
        robot: RobotId,
        size: SizeId,
        action: Action,
    ) -> SmallVec<[RobotId; 2]> {
        let mut found = SmallVec::new();
        for other_size in rule.sizes() {
            rule.rivals(action, [size, other_size], |rivals| {
                let holder = match rivals {
                    ActionSet::To(place) | ActionSet::From(place) | ActionSet::Touching(place) => {
                        self.holders[place]
                    }
                    ActionSet::Only(only) => {
                        self.holders[only.to].filter(|&holder| self.actions(holder).any(|own| own == only))
                    }
                };
                let rival = holder.filter(|&other| other != robot && self.trails[other].size == other_size);
                found.extend(rival.filter(|rival| !found.contains(rival)));
            });
        }
        found
    }

    /// Gives a robot that holds nothing the place where it is.
    pub fn begin(&mut self, robot: RobotId, size: SizeId, place: VertexId, made: u64) {
        while self.trails.len() <= robot.index() {
            self.trails.push(Trail::default());
        }
        self.trails[robot].size = size;
        self.extend(robot, place, made);
    }

    /// Adds a place at which the robot will be once it has made so many steps.
    pub fn extend(&mut self, robot: RobotId, place: VertexId, steps: u64) {
        assert!(
            self.holders[place].is_none_or(|holder| holder == robot),
            "a place is released to two robots"
        );
        self.holders[place] = Some(robot);
        self.trails[robot].places.push_back((place, steps));
    }

    /// Frees the places that a robot has left, now that it has made so many steps.
    pub fn advance(&mut self, robot: RobotId, made: u64) {
        let places = &mut self.trails[robot].places;
        let passed = places.iter().skip(1).take_while(|&&(_, steps)| steps <= made).count();
        places.drain(..passed).for_each(|(place, _)| self.holders[place] = None);
        if passed > 0 {
            // It may come back to a place that it has left.
            places.iter().for_each(|&(place, _)| self.holders[place] = Some(robot));
        }
    }

    pub fn clear(&mut self, robot: RobotId) {
        self.trails[robot].places.drain(..).for_each(|(place, _)| self.holders[place] = None);
    }
}
