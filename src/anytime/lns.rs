//! Large-neighbourhood search (Li et al., IJCAI 2021): take a few agents out of the plan, put them back one by
//! one on their earliest clear paths, and keep the result if it costs no more.
//!
//! The first neighbourhood is the whole fleet.

use fastrand::Rng;

use super::Fleet;
use super::bandit::Bandit;
use super::neighbourhood::{Kind, Scene};
use super::priority::{Priority, Progress};
use super::traffic::Traffic;
use crate::model::{AgentId, Cost, Path, Plan, path_cost};
use crate::search::{Budget, Limit, Occupancy};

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

pub struct Lns<'a> {
    plan: Plan,
    cost: Cost,
    traffic: Traffic<'a>,
    occupancy: Occupancy,
    afresh: Option<Priority>,
    /// Whether `traffic` has the plan's paths from the start, and how many paths both tables have.
    is_reserved: bool,
    loaded: usize,
    bandit: Bandit,
    agents: Vec<AgentId>,
    trial: Vec<Path>,
    rng: Rng,
}

impl<'a> Lns<'a> {
    /// Fails if the budget has no memory for the tables.
    pub fn new(fleet: Fleet<'a>, plan: &Plan, seed: u64, budget: &Budget) -> Result<Self, Limit> {
        let (mut rng, cost) = (Rng::with_seed(seed), plan.sum_of_costs());
        let bytes = Traffic::bytes(fleet, plan) + cost as usize * BYTES_PER_STEP;
        budget.would_hold(bytes)?;
        budget.hold(bytes);
        let traffic = Traffic::new(fleet, plan, rng.fork());
        Ok(Self {
            plan: plan.clone(),
            cost,
            occupancy: Occupancy::new(fleet.map.graph().id_bound()),
            afresh: Some(Priority::new(&traffic, cost)),
            traffic,
            is_reserved: false,
            loaded: 0,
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
        self.loaded > 0
    }

    /// Improves the plan until `pause`, which is asked with its cost before each try.
    pub fn improve(&mut self, budget: &Budget, mut pause: impl FnMut(Cost) -> bool) -> Result<(), Limit> {
        if let Some(priority) = &mut self.afresh {
            match priority.plan(&mut self.traffic, budget, || pause(self.cost))? {
                Progress::Paused => return Ok(()),
                Progress::Done(plan) => {
                    (self.cost, self.plan, self.is_reserved) = (plan.sum_of_costs(), plan, true)
                }
                Progress::GaveUp => {}
            }
            self.afresh = None;
        }
        while let Some(path) = self.plan.paths.get(self.loaded) {
            budget.poll()?;
            if !self.is_reserved {
                self.traffic.toggle(path);
            }
            self.occupancy.replace(AgentId(self.loaded as u32), &[], path);
            self.loaded += 1;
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
        self.agents.iter().for_each(|&agent| self.traffic.toggle(&self.plan.paths[agent]));
        let planned = self.plan_in_turn(budget);
        if self.trial.len() < self.agents.len() {
            self.trial.drain(..).for_each(|path| self.traffic.toggle(&path));
            self.agents.iter().for_each(|&agent| self.traffic.toggle(&self.plan.paths[agent]));
        }
        for (&agent, path) in self.agents.iter().zip(self.trial.drain(..)) {
            self.cost = self.cost + path_cost(&path) - path_cost(&self.plan.paths[agent]);
            self.occupancy.replace(agent, &self.plan.paths[agent], &path);
            self.plan.paths[agent] = path;
        }
        planned
    }

    /// Puts new paths into `trial`, and stops once the agents' old delays are used up.
    fn plan_in_turn(&mut self, budget: &Budget) -> Result<(), Limit> {
        let fleet = self.traffic.fleet;
        let mut spare: Cost =
            self.agents.iter().map(|&agent| fleet.delay(agent, &self.plan.paths[agent])).sum();
        for &agent in &self.agents {
            budget.poll()?;
            let Some(path) = self.traffic.add(agent, spare) else { break };
            spare -= fleet.delay(agent, &path);
            self.trial.push(path);
        }
        Ok(())
    }
}
