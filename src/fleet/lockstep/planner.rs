//! What the window planner keeps, and the stages of each plan.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::assign::assign;
use super::floor::{Floor, Pose, TaskNotes};
use super::pricing::LanePricing;
use super::review::review;
use super::site::{Guides, Roads};
use super::steering::Pilot;
use crate::budget::Budget;
use crate::fleet::events::FleetError;
use crate::fleet::planner::{Changes, FleetPlanner, FleetSettings};
use crate::fleet::robot::Activity;
use crate::fleet::state::FleetState;
use crate::fleet::tasks::TaskKey;
use crate::model::{AgentId, IdVec, Map};
use crate::planner::Planner;

/// The share of a plan's time that bringing tables up to date may take.
const REFRESH_SHARE: f64 = 0.1;
/// The share of the rest that assigning tasks may take.
const ASSIGN_SHARE: f64 = 0.4;
/// A plan before which no robot has made a step counts as this much of a step.
const QUIET_TICK: f64 = 0.25;

pub struct WindowPlanner {
    settings: FleetSettings,
    solver: Arc<Planner>,
    poses: IdVec<AgentId, Pose>,
    notes: FxHashMap<TaskKey, TaskNotes>,
    roads: Roads,
    guides: Guides,
    pricing: LanePricing,
    /// `None` before the first plan.
    pilot: Option<Pilot>,
    /// Whether the last plan's time ran out before any task was assigned.
    is_stuck: bool,
    /// The time so far, in steps of the typical robot.
    clock: f64,
}

impl WindowPlanner {
    pub fn new(map: &Arc<Map>, settings: FleetSettings, solver: Arc<Planner>) -> Self {
        Self {
            poses: IdVec::default(),
            notes: FxHashMap::default(),
            roads: Roads::new(map, settings.solver.guidance.clone(), settings.lockstep),
            guides: Guides::default(),
            pricing: LanePricing::new(settings.solver.seed),
            pilot: None,
            is_stuck: false,
            clock: 0.0,
            settings,
            solver,
        }
    }

    /// Gives the robots that have joined their poses, and the others theirs under their new ids.
    fn admit(&mut self, fleet: &FleetState, budget: &Budget) -> Result<(), FleetError> {
        let newcomers = Vec::from_iter(fleet.robots.ids().filter(|&id| fleet.robots[id].former_id.is_none()));
        let mut admitted = self.roads.admit(fleet, &newcomers, budget)?.into_iter();
        let poses = fleet.robots.iter().filter_map(|robot| match robot.former_id {
            Some(former) => Some(self.poses[former]),
            None => {
                admitted.next().map(|(kind, state)| Pose { kind, state, made: robot.made, ..Pose::default() })
            }
        });
        self.poses = poses.collect();
        Ok(())
    }

    /// Moves the clock on by the steps that the typical robot has made since the last plan, and returns that many.
    fn tick(&mut self, fleet: &FleetState) -> f64 {
        let (mut under_way, mut steps) = (0, 0);
        for (robot, pose) in fleet.robots.iter().zip(self.poses.iter()) {
            under_way += u64::from(robot.former_id.is_some() && robot.released() > pose.made);
            steps += robot.made - pose.made;
        }
        let tick = match (under_way, steps) {
            (0, _) => 1.0,
            (_, 0) => QUIET_TICK,
            _ => steps as f64 / under_way as f64,
        };
        self.clock += tick;
        for (robot, pose) in fleet.robots.iter().zip(self.poses.iter_mut()) {
            // A caller need not say that a robot is working, so a step that makes a stop may take any time.
            let may_be_working = robot.calls.front().is_some_and(|call| call.steps == robot.made + 1);
            let is_silent =
                robot.made == pose.made && robot.activity() == Activity::Driving && !may_be_working;
            pose.silence = if is_silent { pose.silence + tick } else { 0.0 };
            pose.made = robot.made;
            pose.dwelt = if robot.task.is_some() { pose.dwelt } else { 0 };
        }
        tick
    }

    fn bytes_beside_guides(&self) -> usize {
        self.roads.bytes() + self.pilot.as_ref().map_or(0, |pilot| pilot.window.bytes())
    }
}

impl FleetPlanner for WindowPlanner {
    fn plan(&mut self, fleet: &mut FleetState, changes: &Changes, budget: &Budget) -> Result<(), FleetError> {
        if changes.robots {
            self.pilot = None;
            self.admit(fleet, &budget.untimed())?;
        }
        let tick = self.tick(fleet);
        let budget = &budget.beside(self.bytes_beside_guides())?;
        if self.notes.len() > 2 * fleet.tasks.open.len() {
            self.notes.retain(|key, _| fleet.tasks.open.contains_key(key));
        }
        let Self { settings, solver, poses, notes, roads, guides, pricing, pilot, is_stuck, clock } = self;
        if changes.keep_outs {
            roads.close(fleet, &poses.iter().map(|pose| (pose.kind, pose.state)).collect());
            roads.price(poses.len(), &pricing.obstructed);
        }
        let floor =
            &mut Floor { fleet, poses, notes, roads, guides, lockstep: settings.lockstep, clock: *clock };
        review(floor, &changes.tasks);
        let pilot = pilot.get_or_insert_with(|| Pilot::new(floor, settings.solver.seed ^ clock.to_bits()));
        if changes.keep_outs || !changes.cancelled.is_empty() {
            pilot.review(floor);
        }

        let most_tables = settings.most_work.map_or(usize::MAX, |_| 1 + floor.poses.len() / 8);
        floor.guides.next_round(floor.roads, most_tables, &budget.portion(REFRESH_SHARE));
        pilot.has_news |= assign(floor, is_stuck, &budget.portion(ASSIGN_SHARE));
        if pricing.update(floor, &budget.portion(REFRESH_SHARE)) {
            pilot.halt();
        }
        pilot.steer(floor, (settings, solver), tick as f32, budget)?;
        if floor.guides.is_full {
            floor.fleet.warn_of_memory();
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.bytes_beside_guides() + self.guides.bytes
    }
}
