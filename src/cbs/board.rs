//! The fleet's routes, laid out in an occupancy table so that a new path can avoid them.
//!
//! Moving to another node updates the table only for the agents whose paths differ.

use super::node::{Kept, Route};
use crate::budget::Arena;
use crate::model::{AgentId, Graph, IdVec, Step, VertexId, path_cost};
use crate::search::{AvoidanceTable, ConstraintSet, Ending, Fleet, Mdd, RouteFinder};

/// The prices of a collision with an agent of the tree at hand, and with any other.
const MEMBER: u32 = 3;
const OUTSIDER: u32 = 1;

pub struct Board<'a> {
    graph: &'a Graph,
    routes: IdVec<AgentId, Option<Kept<'a>>>,
    occupancy: AvoidanceTable,
    /// What a collision with each agent costs a path.
    prices: IdVec<AgentId, u32>,
    finder: RouteFinder,
}

impl<'a> Board<'a> {
    pub fn new(fleet: Fleet<'a>) -> Self {
        let agents = fleet.tasks.len();
        Self {
            graph: fleet.map.graph(),
            routes: IdVec::filled(None, agents),
            occupancy: AvoidanceTable::of(fleet),
            prices: IdVec::filled(MEMBER, agents),
            finder: RouteFinder::default(),
        }
    }

    /// From now on, paths avoid these agents first, and the others where they can.
    pub fn focus(&mut self, agents: &[AgentId]) {
        self.prices.fill(OUTSIDER);
        agents.iter().for_each(|&agent| self.prices[agent] = MEMBER);
    }

    pub fn occupancy(&self) -> &AvoidanceTable {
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
        let former = match self.routes[set.agent] {
            Some(former) if std::ptr::eq(former.mdd, mdd) && former.set.id != set.id => {
                return arena.keep(Route { set, ..*former });
            }
            former => former.map_or(&[][..], |route| route.path),
        };
        let penalty = penalty(&self.occupancy, &self.prices, set.agent, mdd);
        let path = self.finder.find(self.graph, mdd, former, penalty);
        match self.routes[set.agent] {
            Some(former) if former.path == path && former.set.id == set.id => former,
            _ => arena.keep(Route { set, mdd, path: if path == former { former } else { arena.copy(path) } }),
        }
    }

    /// Another path under the same constraints, if one collides less than the route's own.
    pub fn find_better_route(&mut self, route: Kept<'a>, arena: &Arena<'a>) -> Option<Kept<'a>> {
        let penalty = penalty(&self.occupancy, &self.prices, route.agent(), route.mdd);
        // Members count first. Trading them for outsiders could undo what a split gained, for ever.
        let collisions = |path: &[VertexId]| {
            // All paths to a goal meet the same agents once they are there.
            let rests = route.mdd.manner.ending == Ending::Rests;
            met(&self.occupancy, route.agent(), path, rests).fold((0, 0), |(members, all), other| {
                (members + u32::from(self.prices[other] == MEMBER), all + 1)
            })
        };
        let path = self.finder.find(self.graph, route.mdd, route.path, penalty);
        (path != route.path && collisions(path) < collisions(route.path))
            .then(|| arena.keep(Route { path: arena.copy(path), ..*route }))
    }

    /// The routes on the board that `route` runs into, in ascending order of agent.
    pub fn met_by(&self, route: Kept<'a>) -> Vec<Kept<'a>> {
        let mut met: Vec<_> =
            met(&self.occupancy, route.agent(), route.path, route.mdd.manner.ending != Ending::Leaves)
                .collect();
        met.sort_unstable();
        met.dedup();
        met.into_iter().map(|other| self.route(other)).collect()
    }
}

/// The other agent of each collision on the way, and at the end if the path `stays` there.
fn met(
    occupancy: &AvoidanceTable,
    agent: AgentId,
    path: &[VertexId],
    stays: bool,
) -> impl Iterator<Item = AgentId> {
    let moves = [[path[0]; 2]].into_iter().chain(path.array_windows().copied());
    let on_the_way = (0..).zip(moves).flat_map(move |(step, ends)| occupancy.collisions(agent, ends, step));
    on_the_way.chain(comers(occupancy, agent, path[path.len() - 1], path_cost(path)).filter(move |_| stays))
}

/// The others that are at `vertex` after `step`.
fn comers(
    occupancy: &AvoidanceTable,
    agent: AgentId,
    vertex: VertexId,
    step: Step,
) -> impl Iterator<Item = AgentId> {
    let later =
        occupancy.visits(vertex).iter().filter(move |visit| visit.last > step && visit.agent != agent);
    later.map(|visit| visit.agent)
}

/// What a move or a wait of `agent` costs in collisions.
fn penalty(
    occupancy: &AvoidanceTable,
    prices: &IdVec<AgentId, u32>,
    agent: AgentId,
    mdd: &Mdd<'_>,
) -> impl Fn(VertexId, VertexId, Step) -> u32 {
    let rests_from = if mdd.manner.ending == Ending::Rests { mdd.cost() } else { Step::MAX };
    move |from, to, step| {
        let price = |other| prices[other];
        let resting =
            if step == rests_from { comers(occupancy, agent, to, step).map(price).sum() } else { 0 };
        resting + occupancy.collisions(agent, [from, to], step).map(price).sum::<u32>()
    }
}
