//! The routes of the node at hand, laid out in an occupancy table.
//!
//! Moving to another node updates the table only for the agents whose paths differ.

use std::sync::OnceLock;

use super::node::{Clash, Kept, Route};
use super::{Candidate, Conflict};
use crate::model::{AgentId, Graph, IdVec, Step, VertexId, path_cost};
use crate::search::{Arena, ConstraintSet, Mdd, Occupancy, RouteFinder};

pub struct Board<'a> {
    graph: &'a Graph,
    routes: IdVec<AgentId, Option<Kept<'a>>>,
    occupancy: Occupancy,
    finder: RouteFinder,
    conflicts: Vec<Conflict>,
}

impl<'a> Board<'a> {
    pub fn new(graph: &'a Graph, agents: usize) -> Self {
        Self {
            graph,
            routes: IdVec::filled(None, agents),
            occupancy: Occupancy::new(graph.id_bound()),
            finder: RouteFinder::default(),
            conflicts: Vec::new(),
        }
    }

    pub fn occupancy(&self) -> &Occupancy {
        &self.occupancy
    }

    pub fn route(&self, agent: AgentId) -> Kept<'a> {
        self.routes[agent].expect("the root places every agent")
    }

    pub fn place(&mut self, route: Kept<'a>) {
        let former = self.routes[route.agent()].replace(route).map_or(&[][..], |former| former.path);
        if !std::ptr::eq(former, route.path) {
            self.occupancy.replace(route.agent(), former, route.path);
        }
    }

    /// Places those of the agents' routes that are not on the board yet.
    pub fn show(&mut self, agents: &[AgentId], routes: &[Kept<'a>]) {
        for (&agent, &route) in agents.iter().zip(routes) {
            if self.routes[agent].is_none_or(|shown| !std::ptr::eq(shown, route)) {
                self.place(route);
            }
        }
    }

    /// The path of `mdd` that collides least with the other agents on the board.
    pub fn find_route(
        &mut self,
        set: &'a ConstraintSet<'a>,
        mdd: &'a Mdd<'a>,
        arena: &Arena<'a>,
    ) -> Kept<'a> {
        let former = self.routes[set.agent].map_or(&[][..], |route| route.path);
        let penalty = |from, to, step| self.occupancy.collisions(set.agent, [from, to], step).count() as u32;
        let path = self.finder.find(self.graph, mdd, former, penalty);
        arena.keep(Route { set, mdd, path: if path == former { former } else { arena.copy(path) } })
    }

    /// Appends the clashes of `route` with the other agents on the board.
    pub fn find_clashes(&mut self, route: Kept<'a>, arena: &Arena<'a>, clashes: &mut Vec<&'a Clash<'a>>) {
        self.find_conflicts(route.agent(), route.path);
        for conflicts in self.conflicts.chunk_by(|a, b| a.agents == b.agents) {
            let agents = conflicts[0].agents;
            let routes = agents.map(|agent| if agent == route.agent() { route } else { self.route(agent) });
            debug_assert!(
                Conflict::between(agents, routes.map(|route| route.path)).eq(conflicts.iter().copied())
            );
            let classify = |&conflict| Candidate::new(conflict, routes.map(|route| route.mdd));
            let conflicts = arena.collect(conflicts.iter().map(classify));
            clashes.push(arena.keep(Clash { agents, routes, conflicts, weight: OnceLock::new() }));
        }
    }

    fn find_conflicts(&mut self, agent: AgentId, path: &[VertexId]) {
        self.conflicts.clear();
        let mut add = |other: AgentId, step, [own, theirs]: [VertexId; 2]| {
            self.conflicts.push(if agent < other {
                Conflict { agents: [agent, other], step, vertices: [own, theirs] }
            } else {
                Conflict { agents: [other, agent], step, vertices: [theirs, own] }
            });
        };
        for (step, &[from, to]) in (1..).zip(path.array_windows()) {
            for (other, swaps) in self.occupancy.collisions(agent, [from, to], step) {
                add(other, step, [to, if swaps { from } else { to }]);
            }
        }
        let (cost, goal) = (path_cost(path), path[path.len() - 1]);
        for visit in self.occupancy.visits(goal).iter().filter(|visit| visit.agent != agent) {
            debug_assert_ne!(visit.last, Step::MAX, "no two agents have one goal");
            (visit.first.max(cost + 1)..=visit.last).for_each(|step| add(visit.agent, step, [goal; 2]));
        }
        self.conflicts.sort_unstable();
    }
}
