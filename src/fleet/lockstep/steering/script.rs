//! Whole paths for a small fleet, from the planner that answers Solve.
//!
//! CBS makes them optimal for the stops at hand. The planner is also complete, so it gets a small fleet out of any jam
//! that has a way out.

use std::time::Instant;

use crate::budget::Budget;
use crate::fleet::events::Events;
use crate::fleet::lockstep::floor::Floor;
use crate::fleet::lockstep::site::MotionGraph;
use crate::model::{Agent, AgentId, IdVec, Problem, StateId, Stop, VertexId};
use crate::planner::{Options, Planner, Strategy};

pub struct Script {
    paths: IdVec<AgentId, Vec<StateId>>,
    /// How many steps of the paths have been released.
    released: usize,
    /// The stalled robot, if the script was made to rescue one.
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
        planner: &Planner,
        options: &Options,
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
        let script = Self { paths: paths.collect::<Option<_>>()?, released: 0, rescues };
        (!script.is_over()).then_some(script)
    }

    /// Gives a robot's state after the next step. A robot whose path has ended stays where it is.
    pub fn next_state(&self, robot: AgentId) -> StateId {
        let path = &self.paths[robot];
        path[(self.released + 1).min(path.len() - 1)]
    }

    /// Notes that the next step has been released.
    pub fn advance(&mut self) {
        self.released += 1;
    }

    pub fn is_over(&self) -> bool {
        self.paths.iter().all(|path| self.released + 1 >= path.len())
    }
}

/// Describes a robot to the batch solver: it starts where its released steps end, with this many of its stops.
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

/// Gives the states along a path, with each turn as early as can be, or `None` if the robot is bound to another turn.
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
