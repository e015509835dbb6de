//! Routes one agent at a time, with a conflict-avoidance table that holds the current path of every agent.
//!
//! Moving to another node updates the table only for the agents whose paths differ.

use crate::budget::{Arena, Limit, Meter};
use crate::cbs::SearchTuning;
use crate::cbs::conflicts::{Route, RouteRef};
use crate::model::{Action, AgentId, GONE, IdVec, Step, VertexId, actions};
use crate::search::{AvoidanceTable, ConstraintSet, Ending, Fleet, Mdd, RouteFinder};

/// The penalties for colliding with a member (an agent of the current tree), and with any other agent.
const MEMBER_PENALTY: u32 = 3;
const OUTSIDER_PENALTY: u32 = 1;

pub struct Router<'a> {
    routes: IdVec<AgentId, Option<RouteRef<'a>>>,
    table: AvoidanceTable<'a>,
    /// The penalty for colliding with each agent.
    penalties: IdVec<AgentId, u32>,
    finder: RouteFinder,
}

impl<'a> Router<'a> {
    pub fn new(fleet: Fleet<'a>, tuning: &SearchTuning) -> Self {
        let agents = fleet.tasks.len();
        Self {
            routes: IdVec::filled(None, agents),
            table: AvoidanceTable::of(fleet),
            penalties: IdVec::filled(MEMBER_PENALTY, agents),
            finder: RouteFinder::new(tuning.route_patience as u32),
        }
    }

    /// Names the agents of the current tree. Avoiding them matters more than avoiding the others.
    pub fn set_members(&mut self, agents: &[AgentId]) {
        self.penalties.fill(OUTSIDER_PENALTY);
        agents.iter().for_each(|&agent| self.penalties[agent] = MEMBER_PENALTY);
    }

    pub fn table(&self) -> &AvoidanceTable<'a> {
        &self.table
    }

    pub fn route(&self, agent: AgentId) -> RouteRef<'a> {
        self.routes[agent].expect("the root places every agent")
    }

    pub fn place(&mut self, route: RouteRef<'a>) {
        let former = self.routes[route.agent()].replace(route).map_or(&[][..], |former| former.path);
        if !std::ptr::eq(former, route.path) {
            self.table.replace(route.agent(), former, route.path);
            debug_assert!(self.table_holds(route, former), "the avoidance table differs from the path");
        }
    }

    /// Whether the table has every step of `route`, and nothing left of the agent's `former` path.
    fn table_holds(&self, route: RouteRef<'a>, former: &[VertexId]) -> bool {
        let has = |(step, &vertex): (Step, &VertexId)| self.table.has(route.agent(), vertex, step);
        let is_due = |(step, &vertex): (Step, &VertexId)| route.action(step + 1).from == vertex;
        Step(0).onward().zip(route.path).all(has)
            && Step(0).onward().zip(former).all(|place| has(place) == is_due(place))
    }

    /// Places each of the routes that is not in the table yet.
    pub fn place_all(&mut self, agents: &[AgentId], routes: &[RouteRef<'a>]) {
        for (&agent, &route) in agents.iter().zip(routes) {
            if self.routes[agent].is_none_or(|placed| !std::ptr::eq(placed, route)) {
                self.place(route);
            }
        }
    }

    /// The path of `mdd` that collides least with the other agents in the table.
    pub fn find_route(
        &mut self,
        set: &'a ConstraintSet<'a>,
        mdd: &'a Mdd<'a>,
        arena: &Arena<'a>,
    ) -> RouteRef<'a> {
        let former = match self.routes[set.agent] {
            Some(former) if std::ptr::eq(former.mdd, mdd) && former.set.id != set.id => {
                return arena.keep(Route { set, ..*former });
            }
            former => former.map_or(&[][..], |route| route.path),
        };
        let penalty = penalty(&self.table, &self.penalties, set.agent, mdd, arena);
        let path = self.finder.find(mdd, former, penalty);
        match self.routes[set.agent] {
            Some(former) if former.path == path && former.set.id == set.id => former,
            _ => arena.keep(Route { set, mdd, path: if path == former { former } else { arena.copy(path) } }),
        }
    }

    /// Another path under the same constraints, if one collides less than the route's own.
    pub fn find_better_route(&mut self, route: RouteRef<'a>, arena: &Arena<'a>) -> Option<RouteRef<'a>> {
        let penalty = penalty(&self.table, &self.penalties, route.agent(), route.mdd, arena);
        // Members count first: trading them for outsiders could undo a split's progress again and again.
        let collisions = |path: &[VertexId]| {
            let (mut members, mut all) = (0, 0);
            let mut count = |other: AgentId| {
                (members, all) = (members + u32::from(self.penalties[other] == MEMBER_PENALTY), all + 1);
            };
            on_the_way(&self.table, route.agent(), path, arena, &mut count).ok()?;
            // Collisions after arrival differ between paths only for an agent with no fixed goal.
            if route.mdd.traits.ending == Ending::Rests {
                at_the_end(&self.table, route.agent(), route.mdd, path[path.len() - 1], count);
            }
            Some((members, all))
        };
        let path = self.finder.find(route.mdd, route.path, penalty);
        (path != route.path && collisions(path)? < collisions(route.path)?)
            .then(|| arena.keep(Route { path: arena.copy(path), ..*route }))
    }

    /// Gives an agent a path of the same cost with fewer moves or turns, if it finds one that collides with none.
    /// A path that makes a cycle conflict would pass for that.
    pub fn straighten(&mut self, route: RouteRef<'a>, arena: &Arena<'a>) -> RouteRef<'a> {
        let (agent, map) = (route.agent(), &route.mdd.task.space.map);
        self.finder.is_calm = true;
        let path =
            self.finder.find(route.mdd, &[], penalty(&self.table, &self.penalties, agent, route.mdd, arena));
        let mut is_better = map.moves_and_turns(path) < map.moves_and_turns(route.path);
        if is_better {
            let looked = on_the_way(&self.table, agent, path, arena, |_| is_better = false);
            is_better &= looked.is_ok();
            at_the_end(&self.table, agent, route.mdd, path[path.len() - 1], |_| is_better = false);
        }
        let route = if is_better { arena.keep(Route { path: arena.copy(path), ..*route }) } else { route };
        self.finder.is_calm = false;
        self.place(route);
        route
    }

    /// The routes in the table that `route` collides with, in ascending order of agent.
    pub fn colliding_routes(
        &self,
        route: RouteRef<'a>,
        arena: &Arena<'a>,
    ) -> Result<Vec<RouteRef<'a>>, Limit> {
        let (mut colliders, end) = (Vec::new(), route.path[route.path.len() - 1]);
        on_the_way(&self.table, route.agent(), route.path, arena, |other| colliders.push(other))?;
        at_the_end(&self.table, route.agent(), route.mdd, end, |other| colliders.push(other));
        colliders.sort_unstable();
        colliders.dedup();
        Ok(colliders.into_iter().map(|other| self.route(other)).collect())
    }
}

/// Gives `meet` the other agent of each collision on the way.
fn on_the_way(
    table: &AvoidanceTable<'_>,
    agent: AgentId,
    path: &[VertexId],
    arena: &Arena<'_>,
    mut meet: impl FnMut(AgentId),
) -> Result<(), Limit> {
    let (meter, work) = (Meter::new(arena.budget()), table.work_per_action());
    for (step, action) in actions(path) {
        meter.spend(work)?;
        table.collisions(agent, action, [step; 2], &mut meet);
    }
    Ok(())
}

/// The same for what follows the last step of a path of `mdd` that ends at `from`.
fn at_the_end(
    table: &AvoidanceTable<'_>,
    agent: AgentId,
    mdd: &Mdd<'_>,
    from: VertexId,
    meet: impl FnMut(AgentId),
) {
    let after = mdd.length() + 1;
    let (to, last) = if mdd.traits.ending == Ending::Leaves { (GONE, after) } else { (from, Step::MAX - 1) };
    table.collisions(agent, Action { from, to }, [after, last], meet);
}

/// The penalty for a move or a wait of `agent`. Once the call must end there is none, so that a path is soon found.
fn penalty(
    table: &AvoidanceTable<'_>,
    penalties: &IdVec<AgentId, u32>,
    agent: AgentId,
    mdd: &Mdd<'_>,
    arena: &Arena<'_>,
) -> impl Fn(VertexId, VertexId, Step) -> u32 {
    let rests_from = if mdd.traits.ending == Ending::Rests { mdd.length() } else { Step::MAX };
    let (meter, work) = (Meter::new(arena.budget()), table.work_per_action());
    move |from, to, step| {
        if meter.spend(work).is_err() {
            return 0;
        }
        let mut sum = 0;
        table.collisions(agent, Action { from, to }, [step; 2], |other| sum += penalties[other]);
        if step == rests_from {
            at_the_end(table, agent, mdd, to, |other| sum += penalties[other]);
        }
        sum
    }
}
