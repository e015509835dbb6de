//! Large-neighbourhood search (Li et al., IJCAI 2021): take a few agents out of the plan, put them back one by
//! one on their earliest conflict-free paths, and keep the result if it costs no more.
//!
//! The first neighbourhood is the whole fleet, except after a warm start, whose routes should stay.

use fastrand::Rng;

use super::bandit::Bandit;
use super::neighbourhood::{NeighbourhoodBuilder, NeighbourhoodKind};
use crate::anytime::first::{Attempt, PrioritisedPlanner};
use crate::anytime::reserved_paths::{ReservedPaths, delay};
use crate::budget::{Budget, Limit};
use crate::model::{AgentId, Cost, Path, Plan, Step, last_step};
use crate::search::{AvoidanceTable, Fleet};

/// The kinds and sizes of neighbourhood that the bandit picks from.
const ARMS: [(NeighbourhoodKind, usize); 9] = [
    (NeighbourhoodKind::Blockers, 1),
    (NeighbourhoodKind::Blockers, 2),
    (NeighbourhoodKind::Blockers, 4),
    (NeighbourhoodKind::Blockers, 8),
    (NeighbourhoodKind::Blockers, 16),
    (NeighbourhoodKind::Congestion, 4),
    (NeighbourhoodKind::Congestion, 8),
    (NeighbourhoodKind::Congestion, 16),
    (NeighbourhoodKind::Random, 8),
];

/// How often the delayed agent that a neighbourhood was built around is planned first.
const DELAYED_AGENT_FIRST: f64 = 0.7;

/// The memory that a step of the plan takes: in the plan, and in the conflict-avoidance table.
const BYTES_PER_STEP: usize = 32;

/// What becomes of new paths that cost the same as the old.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ties {
    /// They are taken, which keeps the search moving.
    Change,
    /// They are dropped, so that a route changes only for a gain.
    Keep,
}

enum LnsPhase {
    WholeFleet(PrioritisedPlanner),
    /// How many of the plan's paths the tables have, and whether `reserved` had them all from the start.
    Loading {
        loaded: usize,
        is_reserved: bool,
    },
    Neighbourhoods,
}

pub struct Lns<'a> {
    plan: Plan,
    cost: Cost,
    reserved: ReservedPaths<'a>,
    avoidance: AvoidanceTable<'a>,
    phase: LnsPhase,
    ties: Ties,
    bandit: Bandit,
    agents: Vec<AgentId>,
    new_paths: Vec<Path>,
    rng: Rng,
}

impl<'a> Lns<'a> {
    /// Fails if the budget has no memory for the tables.
    pub fn new(fleet: Fleet<'a>, plan: &Plan, ties: Ties, seed: u64, budget: &Budget) -> Result<Self, Limit> {
        let (mut rng, cost) = (Rng::with_seed(seed), fleet.cost(plan));
        let bytes = ReservedPaths::bytes(fleet, plan.makespan()) + plan.steps().index() * BYTES_PER_STEP;
        budget.would_hold(bytes)?;
        budget.hold(bytes);
        let reserved = ReservedPaths::new(fleet, plan.makespan(), rng.fork());
        Ok(Self {
            plan: plan.clone(),
            cost,
            avoidance: AvoidanceTable::of(fleet),
            phase: match ties {
                Ties::Change => LnsPhase::WholeFleet(PrioritisedPlanner::to_beat(fleet, cost)),
                Ties::Keep => LnsPhase::Loading { loaded: 0, is_reserved: false },
            },
            ties,
            reserved,
            bandit: Bandit::new(ARMS.len()),
            agents: Vec::new(),
            new_paths: Vec::new(),
            rng,
        })
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The plan, and its reservations if they are complete.
    pub fn finish(self) -> (Plan, Option<ReservedPaths<'a>>) {
        let is_refining = self.is_refining();
        (self.plan, is_refining.then_some(self.reserved))
    }

    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// Whether it has reached the small neighbourhoods. Only then does a lack of gains mean that it has stalled.
    pub fn is_refining(&self) -> bool {
        matches!(self.phase, LnsPhase::Neighbourhoods)
    }

    /// Improves the plan until `pause`, which is asked with its cost before each try.
    pub fn improve(&mut self, budget: &Budget, mut pause: impl FnMut(Cost) -> bool) -> Result<(), Limit> {
        if let LnsPhase::WholeFleet(planner) = &mut self.phase {
            let is_reserved =
                match planner.plan(&mut self.reserved, Step::MAX, budget, || pause(self.cost))? {
                    Some(Attempt::Paused) => return Ok(()),
                    Some(Attempt::Failed) | None => false,
                    Some(Attempt::Done(plan)) => {
                        let fleet = self.reserved.fleet;
                        debug_assert_eq!(fleet.cost(&plan) + planner.spare_delay, self.cost);
                        (self.cost, self.plan) = (fleet.cost(&plan), plan);
                        true
                    }
                };
            self.phase = LnsPhase::Loading { loaded: 0, is_reserved };
        }
        if let LnsPhase::Loading { loaded, is_reserved } = &mut self.phase {
            for (agent, path) in self.plan.paths.entries().skip(*loaded) {
                budget.poll()?;
                if !*is_reserved {
                    self.reserved.reserve(agent, path);
                }
                self.avoidance.replace(agent, &[], path);
                *loaded += 1;
            }
            self.phase = LnsPhase::Neighbourhoods;
        }
        while !pause(self.cost) {
            self.try_once(budget)?;
            debug_assert_eq!(self.cost, self.reserved.fleet.cost(&self.plan));
        }
        // Rebuilding the tables of a large plan in every turn would be too slow.
        debug_assert!(self.cost > 10_000 || self.tables_match_plan());
        Ok(())
    }

    fn tables_match_plan(&mut self) -> bool {
        let mut rebuilt = AvoidanceTable::of(self.reserved.fleet);
        self.plan.paths.entries().for_each(|(agent, path)| rebuilt.replace(agent, &[], path));
        let mut both =
            self.reserved.fleet.map.vertices().map(|at| (self.avoidance.visits(at), rebuilt.visits(at)));
        both.all(|(kept, due)| kept.len() == due.len() && due.iter().all(|visit| kept.contains(visit)))
            && self.reserved.holds_only(&self.plan)
    }

    fn try_once(&mut self, budget: &Budget) -> Result<(), Limit> {
        let arm = self.bandit.pick(&mut self.rng);
        let (kind, size) = ARMS[arm];
        let (fleet, plan, table) = (self.reserved.fleet, &self.plan, &self.avoidance);
        NeighbourhoodBuilder { fleet, plan, table, size, agents: &mut self.agents }
            .build(kind, &mut self.rng);
        let fixed = usize::from(self.rng.f64() < DELAYED_AGENT_FIRST);
        self.rng.shuffle(&mut self.agents[fixed..]);

        let (cost, work) = (self.cost, self.reserved.work());
        self.replan(budget)?;
        let handling: u32 =
            self.agents.iter().map(|&agent| 3 * last_step(&self.plan.paths[agent]).0 + 50).sum();
        let work = (self.reserved.work() - work) as f64 + f64::from(handling);
        self.bandit.reward(arm, f64::from(cost - self.cost), work);
        Ok(())
    }

    /// Replans the chosen agents, and keeps their new paths unless those cost more.
    fn replan(&mut self, budget: &Budget) -> Result<(), Limit> {
        self.agents.iter().for_each(|&agent| self.reserved.release(agent, &self.plan.paths[agent]));
        let planned = self.plan_in_order(budget);
        if self.new_paths.len() < self.agents.len() {
            let abandoned = self.agents.iter().zip(self.new_paths.drain(..));
            abandoned.for_each(|(&agent, path)| self.reserved.release(agent, &path));
            self.agents.iter().for_each(|&agent| self.reserved.reserve(agent, &self.plan.paths[agent]));
        }
        for (&agent, mut path) in self.agents.iter().zip(self.new_paths.drain(..)) {
            if self.ties == Ties::Keep {
                self.reserved.prefer(agent, &mut path, &self.plan.paths[agent]);
            }
            let task = &self.reserved.fleet.tasks[agent];
            self.cost = self.cost + task.cost(&path) - task.cost(&self.plan.paths[agent]);
            self.avoidance.replace(agent, &self.plan.paths[agent], &path);
            self.plan.paths[agent] = path;
        }
        planned
    }

    /// Puts new paths into `new_paths`, and stops once the agents' old delays are used up.
    fn plan_in_order(&mut self, budget: &Budget) -> Result<(), Limit> {
        let tasks = self.reserved.fleet.tasks;
        let delays: Cost =
            self.agents.iter().map(|&agent| delay(&tasks[agent], &self.plan.paths[agent])).sum();
        let Some(mut spare) = delays.0.checked_sub((self.ties == Ties::Keep).into()).map(Cost) else {
            return Ok(());
        };
        for &agent in &self.agents {
            budget.poll()?;
            let Some(path) = self.reserved.add(agent, spare) else { break };
            spare -= delay(&tasks[agent], &path);
            self.new_paths.push(path);
        }
        Ok(())
    }
}
