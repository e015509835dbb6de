//! Large-neighbourhood search (Li et al., IJCAI 2021): take a few agents out of the plan, put them back one by
//! one on their earliest clear paths, and keep the result if it costs no more.
//!
//! The first neighbourhood is the whole fleet, unless its routes are being driven.

use fastrand::Rng;

use super::bandit::Bandit;
use super::delay;
use super::neighbourhood::{Kind, Scene};
use super::priority::{Attempt, Priority};
use super::traffic::Traffic;
use crate::budget::{Budget, Limit};
use crate::model::{AgentId, Cost, Path, Plan, path_cost};
use crate::search::{AvoidanceTable, Fleet};

/// The kinds and sizes of neighbourhood that the bandit picks from.
const ARMS: [(Kind, usize); 9] = [
    (Kind::Blockers, 1),
    (Kind::Blockers, 2),
    (Kind::Blockers, 4),
    (Kind::Blockers, 8),
    (Kind::Blockers, 16),
    (Kind::Jam, 4),
    (Kind::Jam, 8),
    (Kind::Jam, 16),
    (Kind::Any, 8),
];

/// How often the late agent that a neighbourhood was gathered for is planned first.
const LATE_AGENT_FIRST: f64 = 0.7;

/// About what a step of the plan takes here: in the plan, and in the occupancy table.
const BYTES_PER_STEP: usize = 32;

/// What becomes of new paths that cost the same as the old.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ties {
    /// They are taken, which keeps the search moving.
    Change,
    /// They are dropped, so that a route changes only for a gain.
    Keep,
}

enum Phase {
    Afresh(Priority),
    /// How many of the plan's paths the tables have, and whether `traffic` had them all from the start.
    Loading {
        loaded: usize,
        is_reserved: bool,
    },
    Neighbourhoods,
}

pub struct Lns<'a> {
    plan: Plan,
    cost: Cost,
    traffic: Traffic<'a>,
    occupancy: AvoidanceTable,
    phase: Phase,
    ties: Ties,
    bandit: Bandit,
    agents: Vec<AgentId>,
    trial: Vec<Path>,
    rng: Rng,
}

impl<'a> Lns<'a> {
    /// Fails if the budget has no memory for the tables.
    pub fn new(fleet: Fleet<'a>, plan: &Plan, ties: Ties, seed: u64, budget: &Budget) -> Result<Self, Limit> {
        let (mut rng, cost) = (Rng::with_seed(seed), plan.sum_of_costs());
        let bytes = Traffic::bytes(fleet, plan.makespan()) + cost as usize * BYTES_PER_STEP;
        budget.would_hold(bytes)?;
        budget.hold(bytes);
        let traffic = Traffic::new(fleet, plan.makespan(), rng.fork());
        Ok(Self {
            plan: plan.clone(),
            cost,
            occupancy: AvoidanceTable::of(fleet),
            phase: match ties {
                Ties::Change => Phase::Afresh(Priority::to_beat(fleet, cost)),
                Ties::Keep => Phase::Loading { loaded: 0, is_reserved: false },
            },
            ties,
            traffic,
            bandit: Bandit::new(ARMS.len()),
            agents: Vec::new(),
            trial: Vec::new(),
            rng,
        })
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// Whether it has got to small neighbourhoods. Until then, no gain says nothing of what is left to gain.
    pub fn is_under_way(&self) -> bool {
        matches!(self.phase, Phase::Neighbourhoods)
    }

    /// Improves the plan until `pause`, which is asked with its cost before each try.
    pub fn improve(&mut self, budget: &Budget, mut pause: impl FnMut(Cost) -> bool) -> Result<(), Limit> {
        if let Phase::Afresh(priority) = &mut self.phase {
            let is_reserved = match priority.plan(&mut self.traffic, budget, || pause(self.cost))? {
                Attempt::Paused => return Ok(()),
                Attempt::GaveUp => false,
                Attempt::Done(plan) => {
                    (self.cost, self.plan) = (plan.sum_of_costs(), plan);
                    true
                }
            };
            self.phase = Phase::Loading { loaded: 0, is_reserved };
        }
        if let Phase::Loading { loaded, is_reserved } = &mut self.phase {
            for (agent, path) in self.plan.paths.entries().skip(*loaded) {
                budget.poll()?;
                if !*is_reserved {
                    self.traffic.toggle(agent, path);
                }
                self.occupancy.replace(agent, &[], path);
                *loaded += 1;
            }
            self.phase = Phase::Neighbourhoods;
        }
        while !pause(self.cost) {
            self.try_once(budget)?;
        }
        Ok(())
    }

    fn try_once(&mut self, budget: &Budget) -> Result<(), Limit> {
        let arm = self.bandit.pick(&mut self.rng);
        let (kind, size) = ARMS[arm];
        let scene = Scene { fleet: self.traffic.fleet, plan: &self.plan, occupancy: &self.occupancy };
        scene.gather(kind, size, &mut self.rng, &mut self.agents);
        let fixed = usize::from(self.rng.f64() < LATE_AGENT_FIRST);
        self.rng.shuffle(&mut self.agents[fixed..]);

        let (cost, work) = (self.cost, self.traffic.work());
        self.repair(budget)?;
        let handling: Cost =
            self.agents.iter().map(|&agent| 3 * path_cost(&self.plan.paths[agent]) + 50).sum();
        let work = (self.traffic.work() - work) as f64 + f64::from(handling);
        self.bandit.reward(arm, f64::from(cost - self.cost), work);
        Ok(())
    }

    /// Plans the chosen agents again, and keeps their new paths unless those cost more.
    fn repair(&mut self, budget: &Budget) -> Result<(), Limit> {
        self.agents.iter().for_each(|&agent| self.traffic.toggle(agent, &self.plan.paths[agent]));
        let planned = self.plan_in_turn(budget);
        if self.trial.len() < self.agents.len() {
            self.agents
                .iter()
                .zip(self.trial.drain(..))
                .for_each(|(&agent, path)| self.traffic.toggle(agent, &path));
            self.agents.iter().for_each(|&agent| self.traffic.toggle(agent, &self.plan.paths[agent]));
        }
        for (&agent, mut path) in self.agents.iter().zip(self.trial.drain(..)) {
            if self.ties == Ties::Keep {
                self.traffic.prefer(agent, &mut path, &self.plan.paths[agent]);
            }
            self.cost = self.cost + path_cost(&path) - path_cost(&self.plan.paths[agent]);
            self.occupancy.replace(agent, &self.plan.paths[agent], &path);
            self.plan.paths[agent] = path;
        }
        planned
    }

    /// Puts new paths into `trial`, and stops once the agents' old delays are used up.
    fn plan_in_turn(&mut self, budget: &Budget) -> Result<(), Limit> {
        let tasks = self.traffic.fleet.tasks;
        let delays: Cost =
            self.agents.iter().map(|&agent| delay(&tasks[agent], &self.plan.paths[agent])).sum();
        let Some(mut spare) = delays.checked_sub((self.ties == Ties::Keep).into()) else { return Ok(()) };
        for &agent in &self.agents {
            budget.poll()?;
            let Some(path) = self.traffic.add(agent, spare) else { break };
            spare -= delay(&tasks[agent], &path);
            self.trial.push(path);
        }
        Ok(())
    }
}
