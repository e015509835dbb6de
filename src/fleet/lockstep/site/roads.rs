//! What each transition costs each kind of robot now, or that it is closed.

use std::collections::HashSet;
use std::sync::Arc;

use super::motion::MotionGraph;
use super::traffic::TrafficRecord;
use crate::budget::{Budget, Limit};
use crate::fleet::lockstep::tuning::Tuning;
use crate::guidance::{Guidance, STEP};
use crate::model::{Action, ActionSet, Agent, AgentId, ConflictRule, IdVec, Map, Problem, StateId, VertexId};

pub const CLOSED: u16 = u16::MAX;
/// No open transition costs more.
const MOST_COST: u16 = 1000;

/// By the index of a transition.
pub type TransitionCosts = Arc<[u16]>;

/// The robots that have one body.
pub struct RobotKind {
    pub graph: Arc<MotionGraph>,
    /// Empty and loaded. They are one if the load makes no difference.
    pub costs: [TransitionCosts; 2],
    /// Where some working robot of this kind can get.
    pub reaches: IdVec<VertexId, bool>,
    closed_vertices: IdVec<VertexId, bool>,
    closed_moves: HashSet<Action>,
}

pub struct Roads {
    pub map: Arc<Map>,
    pub kinds: Vec<RobotKind>,
    pub traffic: TrafficRecord,
    guidance: Option<Arc<Guidance>>,
    lockstep: bool,
    /// These count the changes to what is closed or obstructed, and to the costs.
    pub barrier_version: u64,
    pub cost_version: u64,
}

impl Roads {
    pub fn new(map: &Arc<Map>, guidance: Option<Arc<Guidance>>, lockstep: bool) -> Self {
        let traffic = TrafficRecord::new(map);
        Self {
            map: Arc::clone(map),
            kinds: Vec::new(),
            traffic,
            guidance,
            lockstep,
            barrier_version: 0,
            cost_version: 0,
        }
    }

    pub fn tuning(&self, robots: usize) -> Tuning {
        let usual = Tuning::of(robots, self.traffic.density(robots));
        let guidance = self.guidance.as_ref().and_then(|it| it.for_fleet(robots, Some(self.lockstep)));
        guidance.map_or(usual, |guidance| usual.times(&guidance.factors))
    }

    pub fn bytes(&self) -> usize {
        self.kinds.iter().map(|kind| kind.graph.bytes()).sum::<usize>() + 32 * self.map.graph().id_bound()
    }

    /// Twice the most moves from a place where no robot may wait to one where it may.
    pub fn longest_passage(&self) -> usize {
        let (graph, no_waiting) = (self.map.graph(), &self.map.restrictions().no_waiting);
        let is_exit = |&at: &VertexId| graph.successors(at).iter().any(|to| !no_waiting.contains(to));
        let (mut front, mut depth) = (Vec::from_iter(no_waiting.iter().copied().filter(is_exit)), 0);
        let mut seen = HashSet::<VertexId>::from_iter(front.iter().copied());
        while !front.is_empty() {
            let before = front.iter().flat_map(|&at| graph.predecessors(at)).copied();
            (front, depth) =
                (before.filter(|at| no_waiting.contains(at) && seen.insert(*at)).collect(), depth + 1);
        }
        2 * depth
    }

    /// The kind of each of these agents, and its state at its start. Costs must be worked out again afterwards.
    pub fn admit(
        &mut self,
        problem: &Problem,
        agents: &[AgentId],
        budget: &Budget,
    ) -> Result<Vec<(usize, StateId)>, Limit> {
        let agents = || agents.iter().map(|&agent| &problem.agents[agent]);
        for agent in agents() {
            if self.kinds.iter().all(|kind| kind.graph.body != agent.body) {
                let graph = Arc::new(MotionGraph::new(&self.map, &agent.body, budget)?);
                let (costs, reaches, closed_vertices, closed_moves) = Default::default();
                self.kinds.push(RobotKind { graph, costs, reaches, closed_vertices, closed_moves });
            }
        }
        for RobotKind { graph, .. } in &mut self.kinds {
            let starts =
                agents().filter(|agent| agent.body == graph.body).map(|agent| (agent.start, agent.heading));
            let unknown = Vec::from_iter(starts.filter(|&(at, heading)| graph.find(at, heading).is_none()));
            if !unknown.is_empty() {
                Arc::make_mut(graph).add(&unknown, budget)?;
            }
        }
        let place = |agent: &Agent| {
            let kind = self.kinds.iter().position(|kind| kind.graph.body == agent.body)?;
            Some((kind, self.kinds[kind].graph.find(agent.start, agent.heading)?))
        };
        Ok(agents().map(|agent| place(agent).expect("its kind and its state were added")).collect())
    }

    /// Closes what the problem does, and all that conflicts with a fixed robot. `robots` has each one's kind and state.
    pub fn close(
        &mut self,
        problem: &Problem,
        rule: &ConflictRule,
        robots: &IdVec<AgentId, (usize, StateId)>,
    ) {
        self.barrier_version += 1;
        let ends: IdVec<AgentId, _> =
            robots.iter().map(|&(kind, state)| self.kinds[kind].graph.vertex(state)).collect();
        for (index, kind) in self.kinds.iter_mut().enumerate() {
            let (mut vertices, mut moves) =
                (IdVec::filled(false, self.map.graph().id_bound()), HashSet::new());
            for closure in problem.closures_for(&kind.graph.body.vehicle_type) {
                match closure.toward {
                    Some(to) => _ = moves.insert(Action { from: closure.vertex, to }),
                    None => vertices[closure.vertex] = true,
                }
            }
            let members = || robots.entries().filter(|(_, (own, _))| *own == index);
            let size = members().next().map(|(member, _)| rule.size_of(member)).unwrap_or_default();
            for fixed in robots.ids().filter(|&robot| problem.agents[robot].fixed) {
                rule.rivals(Action::wait(ends[fixed]), [rule.size_of(fixed), size], |rivals| match rivals {
                    ActionSet::To(at) | ActionSet::From(at) | ActionSet::Touching(at) => vertices[at] = true,
                    ActionSet::Only(action) => _ = moves.insert(action),
                });
            }
            (kind.closed_vertices, kind.closed_moves) = (vertices, moves);
            let working = members().filter(|&(member, _)| !problem.agents[member].fixed);
            kind.reaches = kind.flood(working.map(|(_, &(_, state))| state).collect());
        }
    }

    /// Works out the costs from the guidance and the traffic so far. Robots that have stopped reporting are at
    /// `obstructed`.
    pub fn price(&mut self, robots: usize, obstructed: &HashSet<VertexId>) {
        self.cost_version += 1;
        let (map, tuning) = (&*self.map, &self.tuning(robots));
        let guidance = self.guidance.as_ref().and_then(|it| it.for_fleet(robots, Some(self.lockstep)));
        let lanes = guidance.map(|guidance| guidance.lanes(map));
        for kind in &mut self.kinds {
            let (graph, rules) = (&kind.graph, map.restrictions().moves(&kind.graph.body.vehicle_type));
            let costs = |loaded: bool| -> TransitionCosts {
                let cost = |action: Action| {
                    if !kind.is_open(action)
                        || rules.get(&[action.from, action.to]).is_some_and(|rule| !rule.admits(loaded))
                    {
                        CLOSED
                    } else if !action.is_wait() && !obstructed.is_empty() && obstructed.contains(&action.to) {
                        MOST_COST
                    } else {
                        let cost = f32::from(STEP) * self.traffic.cost(map, action, robots as f32, tuning);
                        let extra = lanes.map_or(0, |lanes| lanes.extra(action.from, action.to));
                        ((cost + f32::from(extra)).round() as u16).min(MOST_COST)
                    }
                };
                let actions = (0..graph.len() as u32).map(StateId).flat_map(|state| {
                    graph.from(state).map(move |(_, to)| Action { from: graph.vertex(state), to: to.vertex })
                });
                actions.map(cost).collect()
            };
            let empty = costs(false);
            let loaded = if rules.values().any(|rule| rule.empty != rule.loaded) {
                costs(true)
            } else {
                Arc::clone(&empty)
            };
            kind.costs = [empty, loaded];
        }
    }
}

impl RobotKind {
    pub fn is_closed(&self, vertex: VertexId) -> bool {
        self.closed_vertices[vertex]
    }

    /// A robot that is caught in a closure may turn there, and leave.
    fn is_open(&self, action: Action) -> bool {
        action.is_wait()
            || !(self.closed_vertices[action.to]
                || (!self.closed_moves.is_empty() && self.closed_moves.contains(&action)))
    }

    fn flood(&self, mut open: Vec<StateId>) -> IdVec<VertexId, bool> {
        let (mut reaches, mut seen) =
            (IdVec::filled(false, self.closed_vertices.len()), IdVec::filled(false, self.graph.len()));
        while let Some(state) = open.pop() {
            let from = self.graph.vertex(state);
            reaches[from] = !self.closed_vertices[from];
            for (_, to) in self.graph.from(state) {
                if self.is_open(Action { from, to: to.vertex })
                    && !std::mem::replace(&mut seen[to.state], true)
                {
                    open.push(to.state);
                }
            }
        }
        reaches
    }
}
