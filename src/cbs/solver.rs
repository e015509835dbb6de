//! The optimal solver: it runs the trees of a fleet's groups until their plans fit together.

use std::sync::Arc;
use std::time::Duration;

use bumpalo_herd::Herd;

use super::groups::{Groups, Job};
use super::node::{Kept, Leaf, Node, Route};
use super::searcher::Searcher;
use super::select::Selector;
use super::tree::{Aim, End, Tree};
use super::worker::Worker;
use super::{Settings, Technique};
use crate::model::{AgentId, Cost, IdVec, Map, Plan};
use crate::search::{Arena, Budget, Limit, Store, Task};

/// Looking for other plans may take this many nodes, and a quarter of what the two groups took to solve.
const REARRANGE_NODES: u64 = 5;

/// A problem and the means to search it. No two tasks share a start or a goal.
#[derive(Clone, Copy)]
pub struct Commission<'a> {
    pub map: &'a Map,
    pub tasks: &'a IdVec<AgentId, Task>,
    pub settings: Settings,
    pub selectors: &'a (dyn Fn() -> Box<dyn Selector> + Sync),
    pub seed: u64,
    pub memory: &'a Herd,
    pub budget: &'a Budget,
}

impl<'a> Commission<'a> {
    /// Searchers that share what they find.
    pub(super) fn searchers(self) -> impl Iterator<Item = Searcher<'a>> {
        let (store, memo) = (Arc::new(Store::new(self.map, self.tasks)), Arc::default());
        (0..).map(move |thread| {
            let arena = Arena::new(self.memory, self.budget);
            let worker = Worker::new(self.settings, Arc::clone(&store), Arc::clone(&memo), arena);
            Searcher::new(worker, (self.selectors)(), self.seed.wrapping_add(thread))
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Conclusion {
    /// The plan is within the gap that was asked for.
    Solved(Plan),
    /// These agents have no plan, even with the others gone.
    Infeasible(Vec<AgentId>),
}

pub struct Solver<'a> {
    settings: Settings,
    budget: &'a Budget,
    searchers: Vec<Searcher<'a>>,
    fleet: Vec<AgentId>,
    /// With no constraints.
    roots: IdVec<AgentId, Kept<'a>>,
    /// From each group's plan, or as in `roots` until it has one.
    routes: IdVec<AgentId, Kept<'a>>,
    groups: Groups<'a>,
}

impl<'a> Solver<'a> {
    /// Finds each agent a shortest path that avoids those before it.
    pub fn new(commission: Commission<'a>, threads: usize) -> Result<Self, Limit> {
        let Commission { settings, budget, tasks, .. } = commission;
        let mut searchers: Vec<_> = commission.searchers().take(threads.max(1)).collect();
        let roots =
            tasks.ids().map(|agent| searchers[0].worker.plant(agent, None)).collect::<Result<_, _>>()?;
        let (groups, fleet) = (Groups::new(&roots), tasks.ids().collect());
        Ok(Self { settings, budget, searchers, fleet, routes: roots.clone(), roots, groups })
    }

    /// No plan costs less.
    pub fn bound(&self) -> Cost {
        self.groups.bound()
    }

    /// Summed over the threads.
    pub fn selection_time(&self) -> Duration {
        self.searchers.iter().map(|searcher| searcher.selection_time).sum()
    }

    /// Searches until a plan costs at most `1 + max_gap` times the bound.
    pub fn solve(&mut self, max_gap: f64) -> Result<Conclusion, Limit> {
        self.divide()?;
        while let Some(job) = self.groups.next_job() {
            self.budget.poll()?;
            match job {
                Job::Merge(leaders) => self.groups.merge(leaders),
                Job::Rearrange(leaders) => self.rearrange(leaders)?,
                Job::Solve(leader) => {
                    if !self.solve_group(leader, max_gap)? {
                        return Ok(Conclusion::Infeasible(self.groups.of(leader).agents.clone()));
                    }
                }
            }
        }
        Ok(Conclusion::Solved(Plan { paths: self.routes.iter().map(|route| route.path.to_vec()).collect() }))
    }

    /// Forms the first groups: agents that cannot both keep their costs belong together.
    fn divide(&mut self) -> Result<(), Limit> {
        if !self.settings.uses(Technique::Groups) {
            self.fleet.iter().for_each(|&agent| self.groups.merge([AgentId(0), agent]));
            return Ok(());
        }
        let worker = &mut self.searchers[0].worker;
        let root = worker.root(&self.fleet)?;
        let mut dependent = Vec::new();
        for clash in root.all_clashes() {
            if worker.estimate([clash].into_iter())? != Some(0) {
                self.groups.merge(clash.agents);
                dependent.push(clash);
            }
        }
        dependent.sort_by_key(|clash| self.groups.leader(clash.agents[0]));
        let parts: Vec<_> = dependent
            .chunk_by(|a, b| self.groups.leader(a.agents[0]) == self.groups.leader(b.agents[0]))
            .collect();
        for clashes in parts {
            self.groups.of(clashes[0].agents[0]).bound +=
                worker.estimate(clashes.iter().copied())?.unwrap_or(0);
        }
        self.accept(&self.fleet.clone(), root)
    }

    /// Says whether the group has a plan.
    fn solve_group(&mut self, leader: AgentId, max_gap: f64) -> Result<bool, Limit> {
        let agents = self.groups.of(leader).agents.clone();
        let Worker { board, low, .. } = &mut self.searchers[0].worker;
        board.focus(&agents);
        for &agent in &agents {
            low.arena.poll()?;
            let (root, path) = (self.roots[agent], self.routes[agent].path);
            let route = if path.len() == root.path.len() {
                low.arena.keep(Route { path, ..*root })
            } else {
                board.find_route(root.set, root.mdd, &low.arena)
            };
            board.place(route);
        }
        let before = self.budget.nodes();
        let mut tree = self.tree(agents)?;
        let end = self.search(&mut tree, Aim { max_gap, pause: &|_| false });
        let group = self.groups.of(leader);
        if tree.bound() != Cost::MAX {
            group.bound = group.bound.max(tree.bound());
        }
        let End::Solved(plan) = end? else { return Ok(false) };
        group.effort = Some(self.budget.nodes() - before);
        self.accept(&tree.agents, plan).map(|()| true)
    }

    /// Searches on from where two groups' trees ended, briefly, for a joint plan that costs no more.
    fn rearrange(&mut self, leaders: [AgentId; 2]) -> Result<(), Limit> {
        let mut agents = leaders.map(|leader| self.groups.of(leader).agents.clone()).concat();
        agents.sort_unstable();
        let effort: u64 = leaders.iter().filter_map(|&leader| self.groups.of(leader).effort).sum();
        let (budget, last_node) = (self.budget, self.budget.nodes() + REARRANGE_NODES + effort / 4);
        self.searchers[0].worker.board.focus(&agents);
        let mut tree = self.tree(agents)?;
        let cost = tree.bound();
        let pause = |bound| bound > cost || budget.nodes() >= last_node;
        match self.search(&mut tree, Aim { max_gap: 0.0, pause: &pause })? {
            End::Solved(plan) if plan.cost == cost => self.accept(&tree.agents, plan),
            _ => {
                self.searchers[0].worker.board.show(&self.fleet, &self.routes);
                Ok(())
            }
        }
    }

    /// A tree whose root is the agents' routes on the board.
    fn tree(&mut self, agents: Vec<AgentId>) -> Result<Tree<'a>, Limit> {
        let root = self.searchers[0].worker.root(&agents)?;
        Ok(Tree::new(agents, Leaf::of(root)))
    }

    fn search(&mut self, tree: &mut Tree<'a>, aim: Aim<'_>) -> Result<End<'a>, Limit> {
        let agents = tree.agents.clone();
        tree.search(&mut self.searchers, aim, &|searcher| {
            searcher.worker.board.show(&self.fleet, &self.routes);
            searcher.worker.board.focus(&agents);
        })
    }

    /// Takes the agents' routes from `node`, and notes how they clash with other groups.
    fn accept(&mut self, agents: &[AgentId], node: &Node<'a>) -> Result<(), Limit> {
        let worker = &mut self.searchers[0].worker;
        node.all_routes(agents).for_each(|route| self.routes[route.agent()] = route);
        worker.board.show(&self.fleet, &self.routes);
        let counted_once =
            |[agent, other]: [AgentId; 2]| agent < other || agents.binary_search(&other).is_err();
        let clashes = worker.clashes(agents, counted_once)?;
        self.groups.replace_clashes(agents, clashes.into_iter());
        Ok(())
    }
}
