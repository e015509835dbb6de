//! A problem's agents as tasks.

use std::collections::HashMap;
use std::sync::Arc;

use super::task::{Ending, TaskTraits, Waypoint};
use super::{Barriers, Closures, DistanceCache, Task};
use crate::budget::{Budget, Limit};
use crate::model::{Agent, AgentId, Closure, IdVec, Map, Problem, Rules, Step, Stop, VertexId};

/// A closure that lasts to this step is better driven around than waited for.
const LONG_CLOSURE: Step = 200;

/// The tasks of a problem, on its map.
#[derive(Clone, Copy)]
pub struct Fleet<'a> {
    pub map: &'a Map,
    pub tasks: &'a IdVec<AgentId, Task>,
    pub rules: Rules,
}

impl<'a> Fleet<'a> {
    pub fn new(problem: &'a Problem, tasks: &'a IdVec<AgentId, Task>) -> Self {
        Self { map: &problem.map, tasks, rules: problem.rules }
    }

    /// Whether every agent only goes from its start to its goal, under no further rule.
    pub fn is_plain(&self) -> bool {
        let Rules { forbid_following, forbid_rings, .. } = self.rules;
        !forbid_following && !forbid_rings && self.tasks.iter().all(|task| task.plain().is_some())
    }

    /// From this step on, the step makes no difference to what any agent may do.
    pub fn settles(&self) -> Step {
        self.tasks.iter().map(Task::settles).max().unwrap_or(0)
    }
}

/// Makes the tasks of a problem in which no agent's commitments break a rule by themselves.
pub struct TaskBuilder<'a> {
    problem: &'a Problem,
    cache: &'a DistanceCache,
    budget: &'a Budget,
    closures: Arc<Closures>,
    always: Barriers,
    long: Barriers,
    /// Many agents may call at one station.
    waypoints: HashMap<VertexId, Waypoint>,
}

impl<'a> TaskBuilder<'a> {
    /// Where a fixed agent stays is closed to the others, so that no search has to find that out. So is
    /// what is reserved.
    pub fn new(problem: &'a Problem, cache: &'a DistanceCache, budget: &'a Budget) -> Self {
        let taken = problem.agents.iter().filter(|agent| agent.fixed).filter_map(|agent| {
            let (vertex, first) = (agent.parks_at(problem.rules)?, agent.committed.len() as Step);
            Some(Closure { vertex, toward: None, first, last: Step::MAX })
        });
        // At the step of the visit itself, the ordinary rules keep others out.
        let visits = problem
            .agents
            .iter()
            .filter(|_| problem.rules.reserve_committed)
            .flat_map(|agent| (0..).zip(&agent.committed));
        let reserved = visits.filter(|&(last, _)| last > 0).map(|(last, &vertex)| Closure {
            vertex,
            toward: None,
            first: 0,
            last,
        });
        let closures: Vec<_> = problem.closures.iter().copied().chain(taken).chain(reserved).collect();
        Self::with(problem, &closures, cache, budget)
    }

    /// For paths that may collide, also with fixed agents.
    pub fn heedless(problem: &'a Problem, cache: &'a DistanceCache, budget: &'a Budget) -> Self {
        Self::with(problem, &problem.closures, cache, budget)
    }

    fn with(
        problem: &'a Problem,
        closures: &[Closure],
        cache: &'a DistanceCache,
        budget: &'a Budget,
    ) -> Self {
        // No move ends at step 0.
        let is_always = |closure: &&Closure| {
            closure.first <= closure.toward.is_some().into() && closure.last == Step::MAX
        };
        Self {
            problem,
            cache,
            budget,
            closures: Arc::new(Closures::new(problem.map.graph(), closures)),
            always: Barriers::new(closures.iter().filter(is_always)),
            long: Barriers::new(closures.iter().filter(|closure| closure.last >= LONG_CLOSURE)),
            waypoints: HashMap::new(),
        }
    }

    /// The agent's task, or the first stop or goal that it could not reach even if it were alone.
    pub fn task(&mut self, agent: &Agent) -> Result<Result<Task, VertexId>, Limit> {
        let (rules, prefix) = (self.problem.rules, agent.prefix());
        let (stops, dwelt) = left_after(&prefix, &agent.stops);
        let stops: Vec<_> = stops.iter().map(|&stop| self.waypoint(stop)).collect::<Result<_, _>>()?;
        let goal = agent.goal.filter(|_| !agent.fixed);
        let goal = goal.map(|vertex| self.waypoint(Stop { vertex, dwell: 0 })).transpose()?;
        let ending = match goal {
            _ if agent.leaves(rules) => Ending::Leaves,
            Some(_) => Ending::Parks,
            None => Ending::Rests,
        };
        let roams = goal.is_none() || !stops.is_empty();
        let queues = !stops.is_empty() || !self.closures.are_walls();
        let manner = TaskTraits { ending, roams, queues, forbid_following: rules.forbid_following };
        let closures = if agent.fixed { Arc::default() } else { Arc::clone(&self.closures) };
        let mut task = Task { prefix, stops, dwelt, goal, fixed: agent.fixed, manner, closures, shortest: 0 };
        Ok(measure(&mut task).map(|()| task))
    }

    fn waypoint(&mut self, Stop { vertex, dwell }: Stop) -> Result<Waypoint, Limit> {
        if let Some(known) = self.waypoints.get(&vertex) {
            return Ok(Waypoint { dwell, ..known.clone() });
        }
        self.budget.poll()?;
        let table = |barriers| self.cache.get(&self.problem.map, vertex, barriers, self.budget);
        let distances = table(&self.always)?;
        let guide = if self.long == self.always { Arc::clone(&distances) } else { table(&self.long)? };
        Ok(self
            .waypoints
            .entry(vertex)
            .or_insert(Waypoint { vertex, dwell, distances, guide, tail: 0 })
            .clone())
    }
}

/// The stops that `prefix` leaves to make, and how long it has dwelt at the first.
fn left_after<'s>(prefix: &[VertexId], stops: &'s [Stop]) -> (&'s [Stop], u16) {
    prefix.iter().fold((stops, 0), |(stops, dwelt), &vertex| match stops {
        [stop, ..] if stop.vertex == vertex && Step::from(dwelt) < stop.dwell => (stops, dwelt + 1),
        [stop, rest @ ..] if stop.vertex == vertex => (rest, 0),
        _ => (stops, 0),
    })
}

/// Fills in the task's least costs, or names the first waypoint that is out of reach.
fn measure(task: &mut Task) -> Result<(), VertexId> {
    let release = task.release();
    let (mut at, mut cost) = (release.vertex, release.step);
    for stop in &mut task.stops {
        cost += stop.distances.from(at).ok_or(stop.vertex)?.max(1) + stop.dwell;
        (at, stop.tail) = (stop.vertex, cost);
    }
    if let Some(goal) = &task.goal {
        cost += goal.distances.from(at).ok_or(goal.vertex)?;
    }
    task.stops.iter_mut().for_each(|stop| stop.tail = cost - stop.tail);
    task.shortest = cost - Step::from(task.dwelt);
    Ok(())
}
