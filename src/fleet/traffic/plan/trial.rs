//! Tries other routes for a few robots, and takes them back if they are no better.

use rustc_hash::FxHashMap;

use super::schedule::{HopId, RobotId, Schedule, Slotted};

pub struct Trial {
    /// The robots, each with its old hops, in the order in which those were taken out.
    old: Vec<(RobotId, Vec<Slotted>)>,
    /// The hops of other robots that waited for those.
    freed: Vec<HopId>,
}

impl Schedule {
    /// Cuts the routes of some robots at their frontiers, and begins to log every change of a time.
    pub fn begin_trial(&mut self, robots: &[RobotId]) -> Trial {
        let hops = robots.iter().flat_map(|&robot| {
            (self.routes[robot].firm - 1..self.routes[robot].end()).map(move |it| (robot, it))
        });
        let freed =
            hops.flat_map(|id| self.waiting_for(id)).filter(|(other, _)| !robots.contains(other)).collect();
        let old = robots.iter().map(|&robot| (robot, self.cut(robot, self.routes[robot].firm))).collect();
        self.log = Some(Vec::new());
        Trial { old, freed }
    }

    /// Gives the weighted seconds by which the routes of all other robots now end later. It is negative if they gain.
    pub fn delays_of_others(&mut self, trial: &Trial) -> f32 {
        self.update(trial.freed.iter().copied());
        let is_others_last = |&&((robot, number), _): &&(HopId, _)| {
            !trial.has(robot) && number + 1 == self.routes[robot].end()
        };
        // Of a hop's entries the first has its old time, and so must be the last to be put in.
        let before = FxHashMap::from_iter(self.log.iter().flatten().rev().filter(is_others_last).copied());
        before
            .into_iter()
            .map(|(id, [_, claim])| self.routes[id.0].weight * (self.hop(id).claim - claim) as f32)
            .sum()
    }

    pub fn end_trial(&mut self, trial: Trial, keeps_routes: bool) {
        let log = self.log.take().unwrap_or_default();
        if keeps_routes {
            return;
        }
        for ((robot, number), [ready, claim]) in
            log.into_iter().rev().filter(|((robot, _), _)| !trial.has(*robot))
        {
            let hop = self.routes[robot].hop_mut(number);
            (hop.ready, hop.claim) = (ready, claim);
        }
        trial.old.iter().for_each(|&(robot, _)| _ = self.cut(robot, self.routes[robot].firm));
        trial.old.into_iter().rev().for_each(|(robot, hops)| self.insert(robot, hops));
    }
}

impl Trial {
    fn has(&self, robot: RobotId) -> bool {
        self.old.iter().any(|&(member, _)| member == robot)
    }
}
