//! Robots that drive at their own pace, and a judge that knows only where they are.

use fastrand::Rng;

use crate::model::{AgentId, IdVec, Plan, Point, Problem, Step, VertexId, last_step};

pub struct LateFleet<'p> {
    problem: &'p Problem,
    plan: &'p Plan,
    /// The step after the last means off the map.
    pub reached: IdVec<AgentId, Step>,
    /// How much of its next move each robot has made.
    shares: IdVec<AgentId, f64>,
}

impl<'p> LateFleet<'p> {
    pub fn new(problem: &'p Problem, plan: &'p Plan) -> Self {
        let count = plan.paths.len();
        Self { problem, plan, reached: IdVec::filled(Step(0), count), shares: IdVec::filled(0.0, count) }
    }

    /// Lets one robot at a time creep on toward the step that it is `cleared` to, until all are done or so many
    /// `ticks` are over. Some robots are far slower than others.
    pub fn drive(
        &mut self,
        rng: &mut Rng,
        ticks: usize,
        cleared: impl Fn(AgentId, &IdVec<AgentId, Step>) -> Step,
    ) -> Result<(), &'static str> {
        let ids = self.plan.paths.ids();
        let mut keenness = IdVec::<AgentId, f64>::default();
        for tick in 0..ticks {
            if tick % 40 == 0 {
                keenness = ids.clone().map(|_| rng.f64().powi(3)).collect();
            }
            let last = |agent: AgentId| last_step(&self.plan.paths[agent]);
            let leaves = |agent: AgentId| self.problem.agents[agent].leaves(self.problem.rules);
            let busy =
                ids.clone().filter(|&agent| self.reached[agent] < last(agent) + u32::from(leaves(agent)));
            let may_go = |&agent: &AgentId| {
                self.reached[agent] == last(agent) || self.reached[agent] < cleared(agent, &self.reached)
            };
            let bids = busy.clone().filter(may_go).map(|agent| (agent, keenness[agent] * rng.f64()));
            let Some((agent, _)) = bids.max_by(|(_, a), (_, b)| a.total_cmp(b)) else {
                return if busy.count() > 0 { Err("deadlock") } else { Ok(()) };
            };
            self.shares[agent] += 0.05 + 0.5 * rng.f64();
            if self.shares[agent] >= 1.0 {
                self.shares[agent] = 0.0;
                self.reached[agent] += 1;
            }
            ids.clone().filter(|&other| other != agent).try_for_each(|other| self.judge(agent, other))?;
        }
        Ok(())
    }

    /// The vertices that a robot is between, and where it is. `None` once it has left.
    fn whereabouts(&self, agent: AgentId) -> Option<([VertexId; 2], Point)> {
        let (path, step, share) = (&self.plan.paths[agent], self.reached[agent].index(), self.shares[agent]);
        let from = *path.get(step)?;
        let ends = [from, path.get(step + 1).copied().filter(|_| share > 0.0).unwrap_or(from)];
        let line = Vec::from_iter(self.problem.map.line(ends));
        let along = share * (line.len() - 1) as f64;
        Some((ends, line[along as usize].toward(line[along as usize + 1], along.fract())))
    }

    fn judge(&self, a: AgentId, b: AgentId) -> Result<(), &'static str> {
        let Some(((a_ends, a_at), (b_ends, b_at))) = self.whereabouts(a).zip(self.whereabouts(b)) else {
            return Ok(());
        };
        let [a_floors, b_floors] =
            [a_ends, b_ends].map(|ends| ends.map(|end| self.problem.map.geometry().floor(end)));
        let reach = self.problem.agents[a].body.radius + self.problem.agents[b].body.radius;
        if a_floors.iter().any(|floor| b_floors.contains(floor)) && a_at.distance(b_at) < reach - 1e-6 {
            return Err("overlap");
        }
        let share_a_zone = self.problem.all_zones().any(|zone| {
            [a_ends, b_ends].iter().all(|&[from, to]| {
                [from, to].iter().any(|end| zone.vertices.contains(end))
                    || [[from, to], [to, from]].iter().any(|edge| zone.edges.contains(edge))
            })
        });
        match (share_a_zone, a_ends.iter().any(|end| b_ends.contains(end))) {
            (true, _) => Err("two in a zone"),
            (_, true) => Err("two at a vertex"),
            _ => Ok(()),
        }
    }
}
