//! The rules that each path must keep by itself.

use std::collections::HashMap;

use super::violation::{MAX_VIOLATIONS, Violation};
use crate::model::{AgentId, Problem, Step, Stop, VertexId};

pub struct Inspector<'p> {
    problem: &'p Problem,
    /// For each vertex or move, the first and last steps of its closures: ascending, and apart.
    closed: HashMap<(VertexId, Option<VertexId>), Vec<[Step; 2]>>,
    /// The last step at which each vertex has a committed visit, if those are reserved.
    reserved: HashMap<VertexId, usize>,
    /// The vertices that either table speaks of, so that most steps need no look-up. Empty if there are none.
    is_listed: Vec<bool>,
    pub found: Vec<Violation>,
}

impl<'p> Inspector<'p> {
    pub fn new(problem: &'p Problem) -> Self {
        let (mut closures, mut closed) = (problem.closures.clone(), HashMap::<_, Vec<[Step; 2]>>::new());
        closures.sort_unstable();
        for closure in closures {
            let spans = closed.entry((closure.vertex, closure.toward)).or_default();
            match spans.last_mut() {
                Some([_, last]) if closure.first <= *last => *last = closure.last.max(*last),
                _ => spans.push([closure.first, closure.last]),
            }
        }
        let mut reserved = HashMap::new();
        for agent in problem.agents.iter().filter(|_| problem.rules.reserve_committed) {
            for (step, &vertex) in (1_usize..).zip(&agent.committed) {
                reserved.entry(vertex).and_modify(|last| *last = step.max(*last)).or_insert(step);
            }
        }
        let listed = || closed.keys().map(|&(vertex, _)| vertex).chain(reserved.keys().copied());
        let mut is_listed = vec![false; listed().map(|vertex| vertex.index() + 1).max().unwrap_or(0)];
        listed().for_each(|vertex| is_listed[vertex.index()] = true);
        Self { problem, closed, reserved, is_listed, found: Vec::new() }
    }

    pub fn whole(&mut self, id: AgentId, path: &[VertexId]) {
        let (map, agent) = (&*self.problem.map, &self.problem.agents[id]);
        let (Some(&first), Some(&last)) = (path.first(), path.last()) else {
            return self.report(id, 0, || "has no path".into());
        };
        let (name, end) = (|vertex| map.describe(vertex), path.len() - 1);
        if first != agent.start && map.has(first) {
            self.report(id, 0, || {
                format!("begins at {}, not at its start {}", name(first), name(agent.start))
            });
        }
        let mut committed = (1..).zip(&agent.committed);
        if let Some((step, &due)) = committed.find(|&(step, due)| path.get(step) != Some(due)) {
            self.report(id, step, || {
                format!("is not at {} at step {step}, as it is committed to be", name(due))
            });
        }
        if agent.fixed && end > agent.committed.len() {
            let step = agent.committed.len() + 1;
            self.report(id, step, || format!("is fixed, but its path goes on to step {step}"));
        }
        self.moves(id, path);
        if let Some((number, &Stop { ref place, dwell, .. })) = first_missed(&agent.stops, path) {
            let stay = if dwell > 0 { format!(" for {} steps in a row", dwell + 1) } else { String::new() };
            self.report(id, end, || {
                format!("misses its stops[{number}]: it is not at {}{stay}", place.describe(map))
            });
        }
        if let Some(goal) = agent.goal.as_ref().filter(|goal| !goal.contains(&last) && map.has(last)) {
            self.report(id, end, || {
                format!("ends at {}, not at its goal {}", name(last), goal.describe(map))
            });
        }
        let closes = self.next_closed(last, None, end).filter(|&step| step > end);
        if let Some(step) = closes.filter(|_| !agent.leaves(self.problem.rules)) {
            self.report(id, step, || format!("stays at {}, which closes at step {step}", name(last)));
        }
    }

    /// Checks each step against the map, the closures and what is reserved.
    pub fn moves(&mut self, id: AgentId, path: &[VertexId]) {
        let (map, free_from) = (&*self.problem.map, self.problem.agents[id].committed.len() + 1);
        let name = |vertex| map.describe(vertex);
        for (step, &to) in path.iter().enumerate() {
            let from = path[step.saturating_sub(1)];
            if !map.has(to) {
                self.report(id, step, || format!("is at no place of the map at step {step}"));
            } else if from != to && map.has(from) && !map.graph().has_edge(from, to) {
                self.report(id, step, || {
                    format!("cannot move from {} to {} at step {step}", name(from), name(to))
                });
            } else if [from, to].iter().all(|vertex| self.is_listed.get(vertex.index()) != Some(&true)) {
                continue;
            } else if self.next_closed(to, None, step) == Some(step) {
                self.report(id, step, || format!("is at {} at step {step}, when it is closed", name(to)));
            } else if self.next_closed(from, Some(to), step) == Some(step) {
                let closed = || {
                    format!("moves from {} to {} at step {step}, when that is closed", name(from), name(to))
                };
                self.report(id, step, closed);
            } else if let Some(&due) = self.reserved.get(&to).filter(|&&due| (free_from..due).contains(&step))
            {
                self.report(id, step, || {
                    format!(
                        "is at {} at step {step}, before a committed visit at step {due} (reserve_committed)",
                        name(to)
                    )
                });
            }
        }
    }

    /// The first step from `step` on at which a vertex or a move is closed.
    fn next_closed(&self, vertex: VertexId, toward: Option<VertexId>, step: usize) -> Option<usize> {
        let spans = self.closed.get(&(vertex, toward))?;
        let [first, _] = spans.get(spans.partition_point(|&[_, last]| last.index() < step))?;
        Some(step.max(first.index()))
    }

    fn report(&mut self, id: AgentId, step: usize, fault: impl FnOnce() -> String) {
        if self.found.len() < MAX_VIOLATIONS {
            let description = format!("agent {:?} {}", self.problem.agents[id].id, fault());
            self.found.push(Violation { agents: vec![id], step: Step(step as u32), description });
        }
    }
}

fn first_missed<'s>(stops: &'s [Stop], path: &[VertexId]) -> Option<(usize, &'s Stop)> {
    let mut steps = path.iter();
    stops.iter().enumerate().find(|(_, stop)| {
        let mut run = Step(0);
        !steps.any(|&vertex| {
            run = if vertex == stop.place[0] { run + 1 } else { Step(0) };
            run > stop.dwell
        })
    })
}
