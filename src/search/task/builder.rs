//! A problem's agents as tasks.

use std::collections::HashMap;
use std::sync::Arc;

use super::agent::{Ending, Task, TaskTraits, Waypoint};
use super::closures::Closures;
use crate::budget::{Budget, Limit};
use crate::model::{Agent, Closure, ConflictRule, Problem, Step, Stop, VertexId};
use crate::search::distance::{Barriers, DistanceCache};
use crate::search::flood::StateSpace;

/// A closure that lasts to this step is better driven around than waited for.
const LONG_CLOSURE: Step = Step(200);

/// Makes the tasks of a problem in which no agent's commitments break a rule by themselves.
pub struct TaskBuilder<'a> {
    problem: &'a Problem,
    cache: &'a DistanceCache,
    budget: &'a Budget,
    rule: Arc<ConflictRule>,
    space: Arc<StateSpace>,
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
            let (vertex, first) = (agent.parks_at(problem.rules)?, Step(agent.committed.len() as u32));
            Some(Closure { vertex, toward: None, first, last: Step::MAX })
        });
        // At the step of the visit itself, the ordinary rules keep others out.
        let visits = problem
            .agents
            .iter()
            .filter(|_| problem.rules.reserve_committed)
            .flat_map(|agent| Step(0).onward().zip(&agent.committed));
        let reserved = visits.filter(|&(last, _)| last > 0).map(|(last, &vertex)| Closure {
            vertex,
            toward: None,
            first: Step(0),
            last,
        });
        let closures: Vec<_> = problem.closures.iter().copied().chain(taken).chain(reserved).collect();
        Self::with(problem, &closures, cache, budget)
    }

    /// For paths that may collide, also with fixed agents.
    pub fn ignoring_others(problem: &'a Problem, cache: &'a DistanceCache, budget: &'a Budget) -> Self {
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
            closure.first <= u32::from(closure.toward.is_some()) && closure.last == Step::MAX
        };
        Self {
            problem,
            cache,
            budget,
            rule: Arc::new(ConflictRule::new(problem)),
            space: Arc::new(StateSpace { map: Arc::clone(&problem.map) }),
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
        let stops: Vec<_> = stops.iter().map(|stop| self.waypoint(stop)).collect::<Result<_, _>>()?;
        let goal = agent.goal.clone().filter(|_| !agent.fixed);
        let goal = goal.map(|vertex| self.waypoint(&Stop::new(vertex, Step(0)))).transpose()?;
        let ending = match goal {
            _ if agent.leaves(rules) => Ending::Leaves,
            Some(_) => Ending::Parks,
            None => Ending::Rests,
        };
        let roams = goal.is_none() || !stops.is_empty();
        let queues = !stops.is_empty() || !self.closures.are_walls();
        let traits = TaskTraits { ending, roams, queues };
        let (rule, space) = (Arc::clone(&self.rule), Arc::clone(&self.space));
        let closures = if agent.fixed { Arc::default() } else { Arc::clone(&self.closures) };
        let mut task = Task {
            prefix,
            stops,
            dwelt,
            goal,
            fixed: agent.fixed,
            traits,
            rule,
            space,
            closures,
            shortest: Step(0),
        };
        Ok(measure(&mut task).map(|()| task))
    }

    fn waypoint(&mut self, stop: &Stop) -> Result<Waypoint, Limit> {
        let (vertex, dwell) = (stop.place[0], stop.dwell);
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
            .or_insert(Waypoint { vertex, dwell, distances, guide, tail: Step(0) })
            .clone())
    }
}

/// The stops that `prefix` leaves to make, and how long it has dwelt at the first.
fn left_after<'s>(prefix: &[VertexId], stops: &'s [Stop]) -> (&'s [Stop], u16) {
    prefix.iter().fold((stops, 0), |(stops, dwelt), &vertex| match stops {
        [stop, ..] if stop.place[0] == vertex && stop.dwell > u32::from(dwelt) => (stops, dwelt + 1),
        [stop, rest @ ..] if stop.place[0] == vertex => (rest, 0),
        _ => (stops, 0),
    })
}

/// Fills in the task's least lengths, or names the first waypoint that is out of reach.
fn measure(task: &mut Task) -> Result<(), VertexId> {
    let release = task.release();
    let (mut at, mut length) = (release.vertex, release.step);
    for stop in &mut task.stops {
        length += stop.distances.from(at).ok_or(stop.vertex)?.max(Step(1)) + stop.dwell;
        (at, stop.tail) = (stop.vertex, length);
    }
    if let Some(goal) = &task.goal {
        length += goal.distances.from(at).ok_or(goal.vertex)?;
    }
    task.stops.iter_mut().for_each(|stop| stop.tail = length - stop.tail);
    task.shortest = length - u32::from(task.dwelt);
    Ok(())
}
