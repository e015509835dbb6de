//! The search of one group: its tree, and now and then a joint search in case it is a knot.

use super::Solver;
use crate::budget::Limit;
use crate::cbs::joint_astar::{self, Untangled};
use crate::cbs::node::{Kept, Route};
use crate::cbs::tree::{Aim, End, Tree};
use crate::cbs::worker::Worker;
use crate::cbs::{SearchContext, Technique};
use crate::model::{AgentId, Cost};

/// A group is first searched jointly after this many nodes, and again each time they have grown fourfold.
const NODES_BEFORE_KNOT: u64 = 16;

/// The moves of joint search for each node so far: most of the time if it covers the group, else next to none.
const KNOT_EFFORT: u64 = 5000;
const INNER_KNOT_EFFORT: u64 = 10;

pub struct Underway<'a> {
    tree: Tree<'a>,
    first_node: u64,
    /// The number of nodes at which to look for a knot next.
    knot_due: u64,
}

impl<'a> Solver<'a> {
    /// Searches a group for a while. Returns agents that have no plan, if it finds any.
    pub(super) fn solve_group(
        &mut self,
        leader: AgentId,
        max_gap: f64,
        ceiling: Cost,
    ) -> Result<Option<Vec<AgentId>>, Limit> {
        let mut underway = match self.underway.take() {
            Some(underway) => underway,
            None => self.begin(leader)?,
        };
        let budget = self.context.budget;
        let others = self.groups.bound() - self.groups.of(leader).bound;
        let ceiling = if ceiling == Cost::MAX { ceiling } else { ceiling - others };
        let pause_at = underway.first_node.saturating_add(underway.knot_due);
        let end =
            self.search(&mut underway.tree, Aim { max_gap, ceiling, pause: &|| budget.nodes() >= pause_at });

        let (agents, nodes) = (underway.tree.agents.clone(), budget.nodes() - underway.first_node);
        let group = self.groups.of(leader);
        group.bound =
            group.bound.max(Some(underway.tree.bound()).filter(|&bound| bound != Cost::MAX).unwrap_or(0));
        let knot_is_due = nodes >= underway.knot_due;
        self.underway = Some(underway);
        match end? {
            End::Solved(plan) => self.finish(agents.clone(), nodes, plan.all_routes(&agents)),
            End::Infeasible => return Ok(Some(self.culprits(&agents, nodes))),
            End::Paused if knot_is_due => return self.untangle(agents, nodes),
            End::Paused => {}
        }
        Ok(None)
    }

    /// Plants a group's tree, free of the constraints that its agents had in their former groups.
    fn begin(&mut self, leader: AgentId) -> Result<Underway<'a>, Limit> {
        let agents = self.groups.of(leader).agents.clone();
        let Worker { board, low, .. } = &mut self.searchers[0].worker;
        board.focus(&agents);
        for &agent in &agents {
            low.arena.poll()?;
            let (root, path) = (self.roots[agent.index()], self.routes[agent].path);
            let route = if path.len() == root.path.len() {
                low.arena.keep(Route { path, ..*root })
            } else {
                board.find_route(root.set, root.mdd, &low.arena)
            };
            board.place(route);
        }
        self.searchers[0].splits.fill(0);
        let knot_due =
            if self.context.settings.uses(Technique::Groups) { NODES_BEFORE_KNOT } else { u64::MAX };
        Ok(Underway { tree: self.tree(agents)?, first_node: self.context.budget.nodes(), knot_due })
    }

    /// Searches a small group jointly, or in a large one the agents that have been split on most.
    fn untangle(&mut self, mut agents: Vec<AgentId>, nodes: u64) -> Result<Option<Vec<AgentId>>, Limit> {
        let SearchContext { fleet, budget, .. } = self.context;
        // If a turn ends first, the tree gets a share before this is tried again.
        self.underway.iter_mut().for_each(|underway| underway.knot_due = nodes + nodes / 4);
        let is_small = agents.len() <= joint_astar::MAX_AGENTS;
        let effort = nodes * if is_small { KNOT_EFFORT } else { INNER_KNOT_EFFORT };
        if is_small {
            match joint_astar::untangle(fleet, &agents, effort, budget)? {
                Untangled::NoPlanExists => return Ok(Some(self.culprits(&agents, nodes))),
                Untangled::Unknown(bound) => {
                    let group = self.groups.of(agents[0]);
                    group.bound = group.bound.max(bound);
                }
                Untangled::Plan(paths) => {
                    let worker = &mut self.searchers[0].worker;
                    let routes = agents
                        .iter()
                        .zip(&paths)
                        .map(|(agent, path)| worker.hold_to(self.roots[agent.index()].set, path));
                    let routes = routes.collect::<Result<Vec<_>, _>>()?;
                    self.groups.of(agents[0]).bound = routes.iter().map(|route| route.cost()).sum();
                    self.finish(agents, nodes, routes.into_iter());
                    return Ok(None);
                }
            }
        }
        agents.sort_by_key(|&agent| std::cmp::Reverse(self.searchers[0].splits[agent]));
        agents.pop();
        let culprits = joint_astar::infeasible_subset(fleet, &agents, nodes * INNER_KNOT_EFFORT, budget)?;
        self.underway.iter_mut().for_each(|underway| underway.knot_due = 4 * nodes);
        Ok(culprits)
    }

    fn culprits(&self, agents: &[AgentId], nodes: u64) -> Vec<AgentId> {
        let SearchContext { fleet, budget, .. } = self.context;
        joint_astar::culprits(fleet, agents, (nodes + 1) * KNOT_EFFORT, budget)
    }

    fn finish(&mut self, agents: Vec<AgentId>, nodes: u64, routes: impl Iterator<Item = Kept<'a>>) {
        self.underway = None;
        self.groups.of(agents[0]).effort = Some(nodes);
        self.accept(agents, routes);
    }
}
