//! The optimal solver: it runs the trees of a fleet's groups until their plans fit together.
//!
//! A limit can stop it anywhere, and it goes on from there when called again.

mod group;

use std::time::Duration;

use group::Underway;

use super::groups::{Groups, Job};
use super::node::{Kept, Node};
use super::searcher::Searcher;
use super::tree::{Aim, End, Tree};
use super::{SearchContext, Technique, ring};
use crate::budget::Limit;
use crate::model::{AgentId, Cost, IdVec, Plan};

/// Looking for other plans may take this many nodes, and a quarter of what the two groups took to solve.
const REARRANGE_NODES: u64 = 5;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Conclusion {
    /// The plan is within the gap that was asked for.
    Solved(Plan),
    /// The bound has reached the ceiling.
    Bounded,
    /// These agents have no plan, even with the others gone.
    Infeasible(Vec<AgentId>),
}

pub struct Solver<'a> {
    context: SearchContext<'a>,
    searchers: Vec<Searcher<'a>>,
    fleet: Vec<AgentId>,
    /// With no constraints.
    roots: Vec<Kept<'a>>,
    /// From each group's plan, or a shortest path until it has one.
    routes: IdVec<AgentId, Kept<'a>>,
    groups: Groups<'a>,
    /// The node in which every agent has a shortest path, and whether the first groups are formed from it.
    root: Option<&'a Node<'a>>,
    divided: bool,
    /// A bound for the whole fleet from before it was divided.
    floor: Cost,
    underway: Option<Underway<'a>>,
}

impl<'a> Solver<'a> {
    pub fn new(context: SearchContext<'a>, threads: usize) -> Self {
        Self {
            context,
            searchers: context.searchers().take(threads.max(1)).collect(),
            fleet: context.fleet.tasks.ids().collect(),
            roots: Vec::new(),
            routes: IdVec::default(),
            groups: Groups::new(context.fleet.tasks),
            root: None,
            divided: false,
            floor: 0,
            underway: None,
        }
    }

    /// No plan costs less.
    pub fn bound(&self) -> Cost {
        self.groups.bound().max(self.floor)
    }

    /// Summed over the threads.
    pub fn selection_time(&self) -> Duration {
        self.searchers.iter().map(|searcher| searcher.selection_time).sum()
    }

    /// Searches until a plan costs at most `1 + max_gap` times the bound, or the bound reaches `ceiling`.
    /// A later call must not raise the ceiling: what lies above it is thrown away.
    pub fn solve(&mut self, max_gap: f64, ceiling: Cost) -> Result<Conclusion, Limit> {
        if !self.divided {
            if let Some(stranded) = self.plant()? {
                return Ok(Conclusion::Infeasible(vec![stranded]));
            }
            self.divide()?;
        }
        while self.bound() < ceiling {
            self.context.budget.poll()?;
            match self.groups.next_job() {
                None if self.merge_ring() => {}
                None => {
                    // Short of the optimum, a path may end with waits that only a constraint asked for.
                    let routes = self.routes.iter().zip(self.context.fleet.tasks.iter());
                    let paths = routes.map(|(route, task)| task.trim(route.path).to_vec()).collect();
                    return Ok(Conclusion::Solved(Plan { paths }));
                }
                Some(Job::Compare(agents)) => self.compare(&agents)?,
                Some(Job::Merge(leaders)) => self.groups.merge(leaders),
                Some(Job::Rearrange(leaders)) => self.rearrange(leaders)?,
                Some(Job::Solve(leader)) => {
                    if let Some(culprits) = self.solve_group(leader, max_gap, ceiling)? {
                        return Ok(Conclusion::Infeasible(culprits));
                    }
                }
            }
        }
        Ok(Conclusion::Bounded)
    }

    /// Gives each agent a shortest path. Returns one that has none.
    fn plant(&mut self) -> Result<Option<AgentId>, Limit> {
        while let Some(&agent) = self.fleet.get(self.roots.len()) {
            let Some(root) = self.searchers[0].worker.plant(agent, None)? else { return Ok(Some(agent)) };
            // The task's own figure leaves out some closures, and stops at the longest distance that a table holds.
            self.groups.of(agent).bound = root.cost();
            self.roots.push(root);
        }
        self.routes = self.roots.clone().into();
        Ok(None)
    }

    /// Merges the groups whose plans together hold a forbidden ring. Says whether there was one.
    fn merge_ring(&mut self) -> bool {
        let ring = self.context.fleet.rules.forbid_rings.then(|| ring::first(&self.routes)).flatten();
        ring.inspect(|ring| ring.iter().for_each(|&(agent, _)| self.groups.merge([ring[0].0, agent])))
            .is_some()
    }

    /// Forms the first groups: agents that cannot both keep their costs belong together.
    fn divide(&mut self) -> Result<(), Limit> {
        let worker = &mut self.searchers[0].worker;
        if !self.context.settings.uses(Technique::Groups) {
            self.fleet.iter().for_each(|&agent| self.groups.merge([AgentId(0), agent]));
            self.divided = true;
            return Ok(());
        }
        if self.floor == 0 {
            let clashes = worker.clashes(&self.fleet, |[agent, other]| agent < other)?;
            self.floor = self.groups.bound() + worker.estimate_at_a_glance(&clashes);
        }
        let root = match self.root {
            Some(root) => root,
            None => *self.root.insert(worker.root(&self.fleet)?),
        };
        let mut dependent = Vec::new();
        for clash in root.all_clashes() {
            if worker.estimate([clash].into_iter())? != Some(0) {
                dependent.push(clash);
            }
        }
        // Every toll is known now, so nothing below can stop at a limit.
        dependent.iter().for_each(|clash| self.groups.merge(clash.agents));
        let mut by_leader: Vec<_> =
            dependent.into_iter().map(|clash| (self.groups.leader(clash.agents[0]), clash)).collect();
        by_leader.sort_by_key(|&(leader, _)| leader);
        for part in by_leader.chunk_by(|a, b| a.0 == b.0) {
            self.groups.of(part[0].0).bound +=
                worker.estimate(part.iter().map(|&(_, clash)| clash))?.unwrap_or(0);
        }
        self.divided = true;
        self.accept(self.fleet.clone(), root.parent.routes.iter().copied());
        Ok(())
    }

    /// Searches on from where two groups' trees ended, briefly, for a joint plan that costs no more.
    fn rearrange(&mut self, leaders: [AgentId; 2]) -> Result<(), Limit> {
        let mut agents = leaders.map(|leader| self.groups.of(leader).agents.clone()).concat();
        agents.sort_unstable();
        let effort: u64 = leaders.iter().filter_map(|&leader| self.groups.of(leader).effort).sum();
        let budget = self.context.budget;
        let last_node = budget.nodes() + REARRANGE_NODES + effort / 4;
        let board = &mut self.searchers[0].worker.board;
        board.show(&self.fleet, &self.routes);
        board.focus(&agents);
        let mut tree = self.tree(agents.clone())?;
        let aim = Aim { max_gap: 0.0, ceiling: tree.bound() + 1, pause: &|| budget.nodes() >= last_node };
        let end = self.search(&mut tree, aim)?;
        self.groups.rearranged(leaders);
        match end {
            End::Solved(plan) => self.accept(agents.clone(), plan.all_routes(&agents)),
            _ => self.searchers[0].worker.board.show(&self.fleet, &self.routes),
        }
        Ok(())
    }

    /// A tree whose root is the agents' routes on the board.
    fn tree(&mut self, agents: Vec<AgentId>) -> Result<Tree<'a>, Limit> {
        let root = self.searchers[0].worker.root(&agents)?;
        let root = self.searchers[0].worker.leaf(&agents, root);
        Ok(Tree::new(agents, root))
    }

    fn search(&mut self, tree: &mut Tree<'a>, aim: Aim<'_>) -> Result<End<'a>, Limit> {
        let agents = tree.agents.clone();
        tree.search(&mut self.searchers, aim, &|searcher| {
            searcher.worker.board.show(&self.fleet, &self.routes);
            searcher.worker.board.focus(&agents);
        })
    }

    fn accept(&mut self, agents: Vec<AgentId>, routes: impl Iterator<Item = Kept<'a>>) {
        routes.for_each(|route| self.routes[route.agent()] = route);
        self.searchers[0].worker.board.show(&self.fleet, &self.routes);
        self.groups.rerouted(agents);
    }

    /// Finds how the new routes of `agents` clash with those of other groups.
    fn compare(&mut self, agents: &[AgentId]) -> Result<(), Limit> {
        let counted_once =
            |[agent, other]: [AgentId; 2]| agent < other || agents.binary_search(&other).is_err();
        let clashes = self.searchers[0].worker.clashes(agents, counted_once)?;
        self.groups.compared(clashes);
        Ok(())
    }
}
