//! Whole paths for a small fleet, from the planner that answers Solve.
//!
//! CBS makes them optimal for the stops at hand. The planner is also complete, so it gets a small fleet out of any jam
//! that has a way out. Robots at their own pace keep the plan's order.

use std::time::Instant;

use crate::budget::Budget;
use crate::fleet::events::Events;
use crate::fleet::lockstep::floor::Floor;
use crate::fleet::lockstep::site::MotionGraph;
use crate::model::{Action, Agent, AgentId, IdVec, Problem, StateId, Stop, VertexId};
use crate::planner::{Options, Planner, Strategy};

pub struct Script {
    paths: IdVec<AgentId, Vec<StateId>>,
    /// The step of its path up to which each robot has been released.
    pub released: IdVec<AgentId, usize>,
    /// The stalled robot that it was made for, if it was.
    pub rescues: Option<AgentId>,
}

/// What a script is to do.
#[derive(Clone, Copy)]
pub enum ScriptGoal {
    Optimal,
    /// Any plan in which a stalled robot makes its next stop, and the others too unless it is `alone`.
    Rescue {
        robot: AgentId,
        alone: bool,
    },
}

impl Script {
    /// `is_busy` says which robots make for their stops.
    pub fn solve(
        floor: &Floor<'_>,
        is_busy: impl Fn(AgentId) -> bool,
        goal: ScriptGoal,
        (planner, options): (&Planner, &Options),
        budget: &Budget,
        events: &mut Events,
    ) -> Option<Self> {
        let (strategy, rescues) = match goal {
            ScriptGoal::Optimal => (Strategy::Optimal, None),
            ScriptGoal::Rescue { robot, .. } => (Strategy::FirstPlan, Some(robot)),
        };
        let stops = |id| match goal {
            _ if !is_busy(id) => 0,
            ScriptGoal::Optimal => 2,
            ScriptGoal::Rescue { robot, alone } => {
                usize::from(!alone || id == robot || floor.poses[id].dwelt > 0)
            }
        };
        let agents = floor.fleet.robots.ids().map(|id| agent(floor, id, stops(id))).collect();
        let mut problem = Problem { agents, ..floor.fleet.site.clone() };
        problem.rules.forbid_following |= !floor.lockstep;
        problem.rules.reserve_committed = false;
        if !floor.fleet.holds.is_empty() {
            // Nothing that the roads have closed is released, so a plan that ignored the held robots would stall.
            problem.closures = floor.roads.kinds.iter().flat_map(|kind| kind.keep_out.closures()).collect();
        }
        let solve =
            |budget: &Budget| planner.solve(&problem, &Options { strategy, ..options.clone() }, budget);
        let outcome = budget.attempt(Instant::now(), 1.0, solve).ok()?;
        events.expanded_nodes = outcome.expanded_nodes;
        events.selection_time += outcome.selection_time;
        let paths = outcome
            .plan()?
            .paths
            .entries()
            .map(|(id, path)| states(floor.graph(id), floor.poses[id].state, path));
        let (paths, released) = (paths.collect::<Option<_>>()?, IdVec::filled(0, floor.fleet.robots.len()));
        Some(Self { paths, released, rescues }).filter(|script| !script.is_over())
    }

    /// The robot's state at the step up to which it has been released, and all later ones.
    pub fn rest(&self, robot: AgentId) -> &[StateId] {
        let path = &self.paths[robot];
        &path[self.released[robot].min(path.len() - 1)..]
    }

    pub fn is_over(&self) -> bool {
        self.paths.ids().all(|robot| self.rest(robot).len() == 1)
    }

    /// Whether another robot must first be released a move that conflicts with this one, so many steps further on.
    pub fn must_wait(&self, floor: &Floor<'_>, robot: AgentId, action: Action, ahead: usize) -> bool {
        let due = self.released[robot] + ahead;
        self.paths.ids().filter(|&other| other != robot).any(|other| {
            let (graph, sizes) = (floor.graph(other), [robot, other].map(|id| floor.fleet.rule.size_of(id)));
            let mut earlier =
                self.rest(other).array_windows().take(due.saturating_sub(self.released[other] + 1));
            earlier.any(|&[from, to]| {
                floor
                    .fleet
                    .rule
                    .contested([action, Action { from: graph.vertex(from), to: graph.vertex(to) }], sizes)
                    .is_some()
            })
        })
    }
}

/// A robot where its released steps end, with this many of its stops.
fn agent(floor: &Floor<'_>, id: AgentId, stops: usize) -> Agent {
    let robot = &floor.fleet.robots[id];
    let mut stops: Vec<Stop> = floor.fleet.stops(id).iter().take(stops).cloned().collect();
    let mut committed = Vec::new();
    if let Some(stop) = stops.first_mut().filter(|_| floor.is_at_stop(id)) {
        // In a plan the start counts toward a stop. Here only steps do.
        stop.dwell = stop.dwell + 1 - u32::from(floor.poses[id].dwelt);
        committed = vec![robot.end(); stop.dwell.index()];
    }
    Agent {
        start: robot.end(),
        heading: floor.graph(id).heading(floor.poses[id].state),
        loaded: robot.loaded,
        weight: floor.fleet.task(id).map_or(1, |task| task.given.weight),
        fixed: floor.is_fixed(id),
        stops,
        committed,
        ..floor.fleet.site.agents[id].clone()
    }
}

/// The states along a path, with each turn as early as can be. `None` if the robot is bound to another turn.
fn states(graph: &MotionGraph, start: StateId, path: &[VertexId]) -> Option<Vec<StateId>> {
    // For each step, the states that it can be in, each with the index of its parent.
    let mut levels = vec![vec![(start, 0)]];
    for &to in &path[1..] {
        let (before, mut level) = (&levels[levels.len() - 1], Vec::<(StateId, usize)>::new());
        let stays = before.iter().enumerate().map(|(parent, &(state, _))| (state, parent));
        let onward = stays
            .clone()
            .flat_map(|(state, parent)| graph.from(state).map(move |(_, to)| (to.state, parent)));
        for (state, parent) in stays.chain(onward).filter(|&(state, _)| graph.vertex(state) == to) {
            if level.iter().all(|&(known, _)| known != state) {
                level.push((state, parent));
            }
        }
        levels.push(level);
    }
    let (mut states, mut index) = (Vec::new(), 0);
    for level in levels.iter().rev() {
        let &(state, parent) = level.get(index)?;
        states.push(state);
        index = parent;
    }
    states.reverse();
    Some(states)
}
