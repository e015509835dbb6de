//! The fleet's groups, the conflicts between their plans, and what to do about them next.

use std::collections::HashSet;

use crate::cbs::conflicts::PairConflicts;
use crate::model::{AgentId, Cost, IdVec};
use crate::search::Task;

pub struct Group {
    /// In ascending order. Empty once merged into another group.
    pub agents: Vec<AgentId>,
    /// No plan for these agents costs less.
    pub bound: Cost,
    /// How many nodes it took to solve. `None` while it is unsolved.
    pub nodes: Option<u64>,
}

/// A group is identified by one of its agents, its leader.
pub struct Partition<'a> {
    groups: IdVec<AgentId, Group>,
    leaders: IdVec<AgentId, AgentId>,
    /// The conflicts between the routes of different groups.
    pairs: Vec<&'a PairConflicts<'a>>,
    /// The agents with new routes, whose conflicts are not in `pairs` yet.
    rerouted: Vec<AgentId>,
    /// The pairs of leaders whose groups have been replanned together, with their combined size at the time.
    replanned: HashSet<([AgentId; 2], usize)>,
}

/// What the search has to do next.
pub enum NextAction {
    /// Find the conflicts of these agents' new routes.
    FindConflicts(Vec<AgentId>),
    Solve(AgentId),
    /// Look for plans of the same costs that do not collide.
    Replan([AgentId; 2]),
    Merge([AgentId; 2]),
}

impl<'a> Partition<'a> {
    /// Each agent on its own.
    pub fn new(tasks: &IdVec<AgentId, Task>) -> Self {
        let alone = |(agent, task): (_, &Task)| Group {
            agents: vec![agent],
            bound: task.shortest_cost(),
            nodes: Some(0),
        };
        let (groups, leaders) = (tasks.entries().map(alone).collect(), tasks.ids().collect());
        Self { groups, leaders, pairs: Vec::new(), rerouted: Vec::new(), replanned: HashSet::new() }
    }

    pub fn bound(&self) -> Cost {
        self.groups.iter().map(|group| group.bound).sum()
    }

    pub fn leader(&self, agent: AgentId) -> AgentId {
        self.leaders[agent]
    }

    pub fn of(&mut self, agent: AgentId) -> &mut Group {
        &mut self.groups[self.leaders[agent]]
    }

    /// What two groups took to solve.
    pub fn nodes(&self, leaders: [AgentId; 2]) -> u64 {
        leaders.iter().filter_map(|&leader| self.groups[leader].nodes).sum()
    }

    /// The leaders of both groups of each conflict that one of these is in.
    pub fn in_conflict_with(&self, leaders: [AgentId; 2]) -> Vec<AgentId> {
        let pairs = self.pairs.iter().map(|pair| pair.agents.map(|agent| self.leaders[agent]));
        pairs.filter(|pair| pair.iter().any(|leader| leaders.contains(leader))).flatten().collect()
    }

    /// Makes one unsolved group of those of two agents.
    pub fn merge(&mut self, agents: [AgentId; 2]) {
        let mut leaders = agents.map(|agent| self.leaders[agent]);
        leaders.sort_by_key(|&leader| self.groups[leader].agents.len());
        let [smaller, larger] = leaders;
        if smaller != larger {
            let empty = Group { agents: Vec::new(), bound: Cost(0), nodes: Some(0) };
            let gone = std::mem::replace(&mut self.groups[smaller], empty);
            gone.agents.iter().for_each(|&agent| self.leaders[agent] = larger);
            let group = &mut self.groups[larger];
            for agent in gone.agents {
                group.agents.insert(group.agents.partition_point(|&other| other < agent), agent);
            }
            (group.bound, group.nodes) = (group.bound + gone.bound, None);
        }
    }

    /// Forgets the conflicts of `agents`, who have new routes.
    pub fn mark_rerouted(&mut self, agents: Vec<AgentId>) {
        self.pairs.retain(|pair| pair.agents.iter().all(|agent| agents.binary_search(agent).is_err()));
        self.rerouted = agents;
    }

    pub fn add_conflicts(&mut self, found: Vec<&'a PairConflicts<'a>>) {
        let is_between_groups =
            |pair: &&PairConflicts<'_>| self.leaders[pair.agents[0]] != self.leaders[pair.agents[1]];
        self.pairs.extend(found.into_iter().filter(is_between_groups));
        self.rerouted.clear();
    }

    pub fn mark_replanned(&mut self, leaders: [AgentId; 2]) {
        self.replanned.insert((leaders, self.size(leaders[0]) + self.size(leaders[1])));
    }

    /// Small groups go first: they are cheap, and a large one can then avoid their routes. `None` when done.
    pub fn next_action(&self) -> Option<NextAction> {
        if !self.rerouted.is_empty() {
            return Some(NextAction::FindConflicts(self.rerouted.clone()));
        }
        let unsolved = self.groups.ids().filter(|&leader| self.groups[leader].nodes.is_none());
        if let Some(leader) = unsolved.min_by_key(|&leader| self.size(leader)) {
            return Some(NextAction::Solve(leader));
        }
        let pairs = self.pairs.iter().map(|pair| pair.agents.map(|agent| self.leaders[agent]));
        let pairs = pairs.map(|[a, b]| ([a.min(b), a.max(b)], self.size(a) + self.size(b)));
        let next = pairs.min_by_key(|&(_, size)| size)?;
        Some(if self.replanned.contains(&next) {
            NextAction::Merge(next.0)
        } else {
            NextAction::Replan(next.0)
        })
    }

    fn size(&self, leader: AgentId) -> usize {
        self.groups[leader].agents.len()
    }
}
