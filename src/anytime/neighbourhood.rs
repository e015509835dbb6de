//! Which agents to plan again together.

use fastrand::Rng;

use super::delay;
use crate::model::{AgentId, Cost, Plan, Step, path_cost, position};
use crate::search::{AvoidanceTable, Fleet};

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
    pub occupancy: &'s AvoidanceTable,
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
        delay(&self.fleet.tasks[agent], &self.plan.paths[agent])
    }

    fn any_agent(&self, rng: &mut Rng) -> AgentId {
        AgentId(rng.u32(..self.fleet.tasks.len() as u32))
    }

    /// The latest of three agents that are late at all.
    fn late_agent(&self, rng: &mut Rng) -> AgentId {
        let drawn = (0..200).map(|_| self.any_agent(rng)).filter(|&agent| self.delay(agent) > 0);
        drawn.take(3).max_by_key(|&agent| self.delay(agent)).unwrap_or(AgentId(0))
    }

    /// A step at which the agent gets no nearer to the end of its task.
    fn lost_step(&self, agent: AgentId, rng: &mut Rng) -> Option<Step> {
        let task = &self.fleet.tasks[agent];
        let mut before = Some(task.shortest);
        let spots = task.spots(&self.plan.paths[agent]).skip(1);
        let lost = spots.filter(|&spot| {
            let after = task.remaining(spot);
            after >= std::mem::replace(&mut before, after)
        });
        rng.choice(Vec::from_iter(lost.map(|spot| spot.step - 1)))
    }

    /// Those who cross where the agent could park sooner, and those whom it would meet if it hurried.
    fn add_blockers(&self, agent: AgentId, rng: &mut Rng, team: &mut Team<'_>) {
        let (task, path) = (&self.fleet.tasks[agent], &self.plan.paths[agent]);
        let Some(lost) = self.lost_step(agent, rng) else { return };
        let since = path_cost(path) - rng.u32(1..=self.delay(agent));
        let end = (!task.leaves()).then(|| task.parks_at().unwrap_or_else(|| position(path, since)));
        let crossings =
            end.iter().flat_map(|&end| self.occupancy.visits(end)).filter(|visit| visit.last >= since);
        crossings.for_each(|visit| team.add(visit.agent));

        let Some(mut at) = task.spots(path).nth(lost.saturating_sub(rng.u32(..4)) as usize) else { return };
        while !team.is_full() {
            let Some(to) = task.nearer(self.fleet.map.graph(), at).min_by_key(|_| rng.u8(..)) else { break };
            self.occupancy
                .collisions(agent, [at.vertex, to.vertex], to.step)
                .for_each(|other| team.add(other));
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
