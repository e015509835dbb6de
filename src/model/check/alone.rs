//! The rules that each path must keep by itself.

use std::collections::HashMap;

use super::closures::ClosedSpans;
use super::stops;
use super::turns::{self, TurnFault};
use super::violation::{MAX_VIOLATIONS, Violation};
use crate::model::{AgentId, Problem, Step, Stop, VertexId};

pub struct Inspector<'p> {
    problem: &'p Problem,
    closed: ClosedSpans,
    closed_by_type: HashMap<&'p str, ClosedSpans>,
    /// The last step at which each vertex has a committed visit, if those are reserved.
    reserved: HashMap<VertexId, usize>,
    /// The vertices that are ever closed or reserved, or allow no waiting, so that most steps need no look-up.
    is_listed: Vec<bool>,
    pub found: Vec<Violation>,
}

impl<'p> Inspector<'p> {
    pub fn new(problem: &'p Problem) -> Self {
        let closed = ClosedSpans::new(&problem.closures);
        let by_type = problem.closures_by_type.iter();
        let closed_by_type = by_type.map(|(name, closures)| (&**name, ClosedSpans::new(closures))).collect();
        let mut reserved = HashMap::new();
        for agent in problem.agents.iter().filter(|_| problem.rules.reserve_committed) {
            for (step, &vertex) in (1_usize..).zip(&agent.committed) {
                reserved.entry(vertex).and_modify(|last| *last = step.max(*last)).or_insert(step);
            }
        }
        let closures = problem.closures.iter().chain(problem.closures_by_type.values().flatten());
        let others = reserved.keys().chain(&problem.map.restrictions().no_waiting).copied();
        let listed = closures.map(|closure| closure.vertex).chain(others);
        let mut is_listed = vec![false; listed.clone().map(|vertex| vertex.index() + 1).max().unwrap_or(0)];
        listed.for_each(|vertex| is_listed[vertex.index()] = true);
        Self { problem, closed, closed_by_type, reserved, is_listed, found: Vec::new() }
    }

    /// `timing` has the last step of each stay, for as many stops as are made.
    pub fn whole(&mut self, id: AgentId, path: &[VertexId], timing: &[Step]) {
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
        self.moves(id, path, timing);
        self.stops(id, path, timing);
        if let Some(goal) =
            agent.goal.as_ref().filter(|goal| goal.binary_search(&last).is_err() && map.has(last))
        {
            self.report(id, end, || {
                format!("ends at {}, not at its goal {}", name(last), goal.describe(map))
            });
        }
        if agent.leaves(self.problem.rules) {
            return;
        }
        if let Some(step) = self.next_closed(id, last, None, end).filter(|&step| step > end) {
            self.report(id, step, || format!("stays at {}, which closes at step {step}", name(last)));
        }
        if map.restrictions().no_waiting.contains(&last) {
            self.report(id, end, || format!("stays at {}, where no robot may wait", name(last)));
        }
    }

    /// Checks all that holds for the beginning of a path, however it goes on.
    pub fn moves(&mut self, id: AgentId, path: &[VertexId], timing: &[Step]) {
        self.places(id, path);
        self.lanes(id, path, timing);
        if self.problem.agents[id].body.turn_rate > 0.0 {
            self.turns(id, path);
        }
    }

    /// Checks each step against the map, the closures and what is reserved.
    fn places(&mut self, id: AgentId, path: &[VertexId]) {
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
            } else if step > 0 && from == to && map.restrictions().no_waiting.contains(&to) {
                self.report(id, step, || format!("waits at {} at step {step}, where no robot may", name(to)));
            } else if self.next_closed(id, to, None, step) == Some(step) {
                self.report(id, step, || format!("is at {} at step {step}, when it is closed", name(to)));
            } else if self.next_closed(id, from, Some(to), step) == Some(step) {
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

    /// Checks that each move is open to the agent's type and load.
    fn lanes(&mut self, id: AgentId, path: &[VertexId], timing: &[Step]) {
        let (map, agent) = (&*self.problem.map, &self.problem.agents[id]);
        let rules = map.restrictions().moves(&agent.body.vehicle_type);
        if rules.is_empty() {
            return;
        }
        let loads = stops::loads(agent);
        for step in 1..path.len() {
            let ends = [path[step - 1], path[step]];
            let Some(rule) = rules.get(&ends) else { continue };
            let loaded = loads[timing.partition_point(|end| end.index() < step).min(agent.stops.len())];
            if !rule.admits(loaded) {
                self.report(id, step, || {
                    let [from, to] = ends.map(|end| map.describe(end));
                    let who = match (rule.admits(!loaded), loaded) {
                        (false, _) => "its vehicle type",
                        (true, true) => "a loaded robot",
                        (true, false) => "an empty robot",
                    };
                    format!("moves from {from} to {to} at step {step}, which {who} may not")
                });
            }
        }
    }

    fn turns(&mut self, id: AgentId, path: &[VertexId]) {
        let (map, agent) = (&*self.problem.map, &self.problem.agents[id]);
        turns::find_faults(map, agent, path, |step, fault| {
            self.report(id, step, || {
                let why = match fault {
                    TurnFault::Forbidden { degrees } => format!("may not turn by {degrees:.0} degrees there"),
                    TurnFault::TooSoon { degrees, waited } => {
                        let steps = if waited == 1 { "step" } else { "steps" };
                        format!(
                            "cannot turn by {degrees:.0} degrees in the {waited} {steps} that it has waited"
                        )
                    }
                };
                format!("sets off from {} at step {step}, but {why}", map.describe(path[step - 1]))
            });
        });
    }

    fn stops(&mut self, id: AgentId, path: &[VertexId], timing: &[Step]) {
        let (map, stops, end) = (&*self.problem.map, &self.problem.agents[id].stops, path.len() - 1);
        let missed = |number: usize| {
            let Stop { place, dwell, .. } = &stops[number];
            let steps = dwell.index() + 1;
            let stay = if steps > 1 { format!(" for {steps} steps in a row") } else { String::new() };
            format!("misses its stops[{number}]: it is not at {}{stay}", place.describe(map))
        };
        let made = stops::first_chances(stops, path).len();
        if made < stops.len() {
            self.report(id, end, || missed(made));
        } else if timing.len() != stops.len() {
            self.report(id, 0, || format!("has {} stop_steps for {} stops", timing.len(), stops.len()));
        } else if let Some(number) = stops::first_mistimed(stops, path, timing) {
            let step = timing[number].index();
            self.report(id, step.min(end), || {
                let order = if number > 0 { ", after the stop before" } else { "" };
                format!("{} up to step {step}{order}, as its stop_steps say", missed(number))
            });
        }
    }

    /// The first step from `step` on at which a vertex or a move is closed to an agent.
    fn next_closed(&self, id: AgentId, at: VertexId, toward: Option<VertexId>, step: usize) -> Option<usize> {
        if self.problem.agents[id].exempt {
            return None;
        }
        let own = self.closed_by_type.get(&*self.problem.agents[id].body.vehicle_type);
        [&self.closed].into_iter().chain(own).filter_map(|closed| closed.next(at, toward, step)).min()
    }

    fn report(&mut self, id: AgentId, step: usize, fault: impl FnOnce() -> String) {
        if self.found.len() < MAX_VIOLATIONS {
            let description = format!("agent {:?} {}", self.problem.agents[id].id, fault());
            self.found.push(Violation { agents: vec![id], step: Step(step as u32), description });
        }
    }
}
