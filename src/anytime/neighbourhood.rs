//! Which agents to plan again together.

use fastrand::Rng;

use super::Fleet;
use crate::model::{AgentId, Cost, Plan, Step, path_cost, position};
use crate::search::Occupancy;

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// A late agent, and those in the way of its arriving sooner.
    Blockers,
    /// The agents around a late one, at a step where it loses time.
    Jam,
    Any,
}

pub struct Scene<'s> {
    pub fleet: Fleet<'s>,
    pub plan: &'s Plan,
    pub occupancy: &'s Occupancy,
}

impl Scene<'_> {
    /// Up to `size` agents, the late one first.
    pub fn gather(&self, kind: Kind, size: usize, rng: &mut Rng, agents: &mut Vec<AgentId>) {
        let mut team = Team { agents, size };
        team.agents.clear();
        team.add(self.late_agent(rng));
        for _ in 0..2 * size {
            if team.is_full() {
                break;
            }
            match kind {
                Kind::Blockers => {
                    let walker = team.agents[rng.usize(..team.agents.len())];
                    self.add_blockers(walker, rng, &mut team);
                }
                Kind::Jam => self.add_jam(rng, &mut team),
                Kind::Any => team.add(self.any_agent(rng)),
            }
        }
    }

    fn delay(&self, agent: AgentId) -> Cost {
        self.fleet.delay(agent, &self.plan.paths[agent])
    }

    fn any_agent(&self, rng: &mut Rng) -> AgentId {
        AgentId(rng.u32(..self.fleet.tasks.len() as u32))
    }

    /// The latest of three agents that are late at all.
    fn late_agent(&self, rng: &mut Rng) -> AgentId {
        let drawn = (0..200).map(|_| self.any_agent(rng)).filter(|&agent| self.delay(agent) > 0);
        drawn.take(3).max_by_key(|&agent| self.delay(agent)).unwrap_or(AgentId(0))
    }

    /// A step at which the agent gets no nearer to its goal.
    fn lost_step(&self, agent: AgentId, rng: &mut Rng) -> Option<Step> {
        let path = &self.plan.paths[agent];
        let distance = |step: Step| self.fleet.distance(agent, position(path, step));
        let lost = (0..path_cost(path)).filter(|&step| distance(step + 1) >= distance(step));
        let count = lost.clone().count();
        lost.clone().nth(rng.usize(..count.max(1)))
    }

    /// Those who cross the agent's goal just before it parks, and those whom it would meet if it hurried.
    fn add_blockers(&self, agent: AgentId, rng: &mut Rng, team: &mut Team<'_>) {
        let (task, path) = (&self.fleet.tasks[agent], &self.plan.paths[agent]);
        let Some(lost) = self.lost_step(agent, rng) else { return };
        let since = path_cost(path) - rng.u32(1..=self.delay(agent));
        let crossings = self.occupancy.visits(task.goal).iter().filter(|visit| visit.last >= since);
        crossings.for_each(|visit| team.add(visit.agent));

        let mut step = lost.saturating_sub(rng.u32(..4));
        let mut at = position(path, step);
        while at != task.goal && !team.is_full() {
            let Some(to) = self.fleet.nearer(agent, at).min_by_key(|_| rng.u8(..)) else { break };
            step += 1;
            self.occupancy.collisions(agent, [at, to], step).for_each(|other| team.add(other));
            at = to;
        }
    }

    /// Those met on a short random walk from where the first agent loses time.
    fn add_jam(&self, rng: &mut Rng, team: &mut Team<'_>) {
        const REACH: u32 = 5;
        let agent = team.agents[0];
        let Some(step) = self.lost_step(agent, rng) else { return };
        let mut at = position(&self.plan.paths[agent], step);
        for _ in 0..3 * REACH {
            let visits = self.occupancy.visits(at).iter();
            let near = visits
                .filter(|visit| visit.first <= step + REACH && step <= visit.last.saturating_add(REACH));
            near.for_each(|visit| team.add(visit.agent));
            at = rng.choice(self.fleet.map.graph().successors(at)).copied().unwrap_or(at);
        }
    }
}

struct Team<'t> {
    agents: &'t mut Vec<AgentId>,
    size: usize,
}

impl Team<'_> {
    fn is_full(&self) -> bool {
        self.agents.len() >= self.size
    }

    fn add(&mut self, agent: AgentId) {
        if !self.is_full() && !self.agents.contains(&agent) {
            self.agents.push(agent);
        }
    }
}
