//! The search of one group: CBS, interrupted now and then by joint A*, which can prove that there is no plan.

use super::plans::GroupPlans;
use crate::budget::Limit;
use crate::cbs::Technique;
use crate::cbs::conflicts::{Route, RouteRef};
use crate::cbs::context::SearchContext;
use crate::cbs::joint_astar::{self, JointOutcome};
use crate::cbs::tree::{ConstraintTree, StopRule, TreeOutcome, Worker};
use crate::model::{AgentId, Cost};

/// Joint A* first runs after this many nodes, and again each time they have grown fourfold.
const NODES_BEFORE_JOINT: u64 = 16;

/// The moves of joint A* for each node so far: most of the time for a whole group, little for a subset.
const GROUP_EFFORT: u64 = 5000;
const SUBSET_EFFORT: u64 = 10;

/// Agents that have no plan, if the search has found any.
type Culprits = Option<Vec<AgentId>>;

pub struct GroupSearch<'a> {
    tree: ConstraintTree<'a>,
    first_node: u64,
    /// The number of nodes at which joint A* runs next.
    joint_due: u64,
}

impl<'a> GroupSearch<'a> {
    /// Starts a group's tree, without the constraints that its agents had in their former groups.
    pub fn new(plans: &mut GroupPlans<'a>, leader: AgentId) -> Result<Self, Limit> {
        let agents = plans.groups.of(leader).agents.clone();
        let Worker { router, low, .. } = &mut plans.searchers[0].worker;
        router.set_members(&agents);
        for &agent in &agents {
            low.arena.poll()?;
            let (root, path) = (plans.roots[agent.index()], plans.routes[agent].path);
            let route = if path.len() == root.path.len() {
                low.arena.keep(Route { path, ..*root })
            } else {
                router.find_route(root.set, root.mdd, &low.arena)
            };
            router.place(route);
        }
        plans.searchers[0].splits.fill(0);
        let SearchContext { settings, budget, .. } = plans.context;
        let joint_due = if settings.uses(Technique::Groups) { NODES_BEFORE_JOINT } else { u64::MAX };
        Ok(Self { tree: plans.tree(agents)?, first_node: budget.nodes(), joint_due })
    }

    /// Searches until the group is solved, the fleet's bound reaches `upper_bound`, or joint A* has run.
    pub fn run(
        &mut self,
        plans: &mut GroupPlans<'a>,
        max_gap: f64,
        upper_bound: Cost,
    ) -> Result<Culprits, Limit> {
        let (agents, budget) = (self.tree.agents.clone(), plans.context.budget);
        let others = plans.groups.bound() - plans.groups.of(agents[0]).bound;
        let upper_bound = if upper_bound == Cost::MAX { upper_bound } else { upper_bound - others };
        let pause_at = self.first_node.saturating_add(self.joint_due);
        let stop = StopRule { max_gap, upper_bound, pause: &|| budget.nodes() >= pause_at };
        let outcome = plans.search(&mut self.tree, stop);

        let (group, nodes) = (plans.groups.of(agents[0]), budget.nodes() - self.first_node);
        group.bound =
            group.bound.max(Some(self.tree.bound()).filter(|&bound| bound != Cost::MAX).unwrap_or(Cost(0)));
        match outcome? {
            TreeOutcome::Solved(plan) => finish(plans, agents.clone(), nodes, plan.all_routes(&agents)),
            TreeOutcome::Infeasible => return Ok(Some(culprits(plans.context, &agents, nodes))),
            TreeOutcome::Paused if nodes >= self.joint_due => return self.run_joint(plans, agents, nodes),
            TreeOutcome::Paused => {}
        }
        Ok(None)
    }

    /// Runs joint A* on the group if it is small, and then on the agents that have been split on most.
    fn run_joint(
        &mut self,
        plans: &mut GroupPlans<'a>,
        mut agents: Vec<AgentId>,
        nodes: u64,
    ) -> Result<Culprits, Limit> {
        let SearchContext { fleet, budget, .. } = plans.context;
        // If a limit interrupts joint A*, the tree gets some nodes before the next attempt.
        self.joint_due = nodes + nodes / 4;
        if agents.len() <= joint_astar::MAX_AGENTS {
            let group = plans.groups.of(agents[0]);
            match joint_astar::search(fleet, &agents, nodes * GROUP_EFFORT, budget)? {
                JointOutcome::Infeasible => return Ok(Some(culprits(plans.context, &agents, nodes))),
                JointOutcome::Unknown(bound) => group.bound = group.bound.max(bound),
                JointOutcome::Plan(paths) => {
                    let (worker, roots) = (&mut plans.searchers[0].worker, &plans.roots);
                    let routes = (agents.iter().zip(&paths))
                        .map(|(agent, path)| worker.route_along(roots[agent.index()].set, path));
                    let routes = routes.collect::<Result<Vec<_>, _>>()?;
                    group.bound = routes.iter().map(|route| route.cost()).sum();
                    finish(plans, agents, nodes, routes.into_iter());
                    return Ok(None);
                }
            }
        }
        agents.sort_by_key(|&agent| std::cmp::Reverse(plans.searchers[0].splits[agent]));
        agents.pop();
        let culprits = joint_astar::infeasible_subset(fleet, &agents, nodes * SUBSET_EFFORT, budget)?;
        self.joint_due = 4 * nodes;
        Ok(culprits)
    }
}

fn culprits(context: SearchContext<'_>, agents: &[AgentId], nodes: u64) -> Vec<AgentId> {
    joint_astar::culprits(context.fleet, agents, (nodes + 1) * GROUP_EFFORT, context.budget)
}

fn finish<'a>(
    plans: &mut GroupPlans<'a>,
    agents: Vec<AgentId>,
    nodes: u64,
    routes: impl Iterator<Item = RouteRef<'a>>,
) {
    plans.groups.of(agents[0]).nodes = Some(nodes);
    plans.accept(agents, routes);
}
