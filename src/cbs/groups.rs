//! Independence detection (Standley, AAAI 2010): agents that need not meet are solved apart.
//!
//! One tree over several such groups would be the product of their trees. Each group's optimum, found as if
//! it were alone, bounds what it pays in any plan. So if the groups' plans do not collide, together they are
//! optimal. Groups whose plans do collide first look for others of the same cost, and failing that are
//! merged. Sound on any graph.

use std::collections::HashSet;

use super::node::Clash;
use crate::model::{AgentId, Cost, IdVec};
use crate::search::Task;

pub struct Group {
    /// In ascending order. Empty once merged into another group.
    pub agents: Vec<AgentId>,
    /// No plan for these agents costs less.
    pub bound: Cost,
    /// The nodes that solving it took, once it is solved.
    pub effort: Option<u64>,
}

/// A partition of the fleet. A group is known by one of its agents, its leader.
pub struct Groups<'a> {
    groups: IdVec<AgentId, Group>,
    leaders: IdVec<AgentId, AgentId>,
    /// Between the routes of different groups.
    clashes: Vec<&'a Clash<'a>>,
    /// The agents with new routes, whose clashes are not in the list yet.
    rerouted: Vec<AgentId>,
    /// The pairs of leaders that have looked for other plans, with their joint size at the time.
    rearranged: HashSet<([AgentId; 2], usize)>,
}

/// What the search has to do next.
pub enum Job {
    /// Find the clashes of these agents' new routes.
    Compare(Vec<AgentId>),
    Solve(AgentId),
    /// Look for plans of the same costs that do not collide.
    Rearrange([AgentId; 2]),
    Merge([AgentId; 2]),
}

impl<'a> Groups<'a> {
    /// Each agent on its own.
    pub fn new(tasks: &IdVec<AgentId, Task>) -> Self {
        let alone =
            |(agent, task): (_, &Task)| Group { agents: vec![agent], bound: task.shortest, effort: Some(0) };
        let (groups, leaders) = (tasks.entries().map(alone).collect(), tasks.ids().collect());
        Self { groups, leaders, clashes: Vec::new(), rerouted: Vec::new(), rearranged: HashSet::new() }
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

    /// Makes one unsolved group of those of two agents.
    pub fn merge(&mut self, agents: [AgentId; 2]) {
        let mut leaders = agents.map(|agent| self.leaders[agent]);
        leaders.sort_by_key(|&leader| self.groups[leader].agents.len());
        let [smaller, larger] = leaders;
        if smaller != larger {
            let gone = std::mem::replace(
                &mut self.groups[smaller],
                Group { agents: Vec::new(), bound: 0, effort: Some(0) },
            );
            gone.agents.iter().for_each(|&agent| self.leaders[agent] = larger);
            let group = &mut self.groups[larger];
            for agent in gone.agents {
                group.agents.insert(group.agents.partition_point(|&other| other < agent), agent);
            }
            (group.bound, group.effort) = (group.bound + gone.bound, None);
        }
    }

    /// Forgets the clashes of `agents`, who have new routes.
    pub fn rerouted(&mut self, agents: Vec<AgentId>) {
        self.clashes.retain(|clash| clash.agents.iter().all(|agent| agents.binary_search(agent).is_err()));
        self.rerouted = agents;
    }

    pub fn compared(&mut self, found: Vec<&'a Clash<'a>>) {
        let is_between_groups =
            |clash: &&Clash<'_>| self.leaders[clash.agents[0]] != self.leaders[clash.agents[1]];
        self.clashes.extend(found.into_iter().filter(is_between_groups));
        self.rerouted.clear();
    }

    pub fn rearranged(&mut self, leaders: [AgentId; 2]) {
        self.rearranged.insert((leaders, self.size(leaders[0]) + self.size(leaders[1])));
    }

    /// Small groups go first: they are cheap, and a large one then sees their routes. `None` when all is done.
    pub fn next_job(&self) -> Option<Job> {
        if !self.rerouted.is_empty() {
            return Some(Job::Compare(self.rerouted.clone()));
        }
        let unsolved = self.groups.ids().filter(|&leader| self.groups[leader].effort.is_none());
        if let Some(leader) = unsolved.min_by_key(|&leader| self.size(leader)) {
            return Some(Job::Solve(leader));
        }
        let pairs = self.clashes.iter().map(|clash| clash.agents.map(|agent| self.leaders[agent]));
        let pairs = pairs.map(|[a, b]| ([a.min(b), a.max(b)], self.size(a) + self.size(b)));
        let next = pairs.min_by_key(|&(_, size)| size)?;
        Some(if self.rearranged.contains(&next) { Job::Merge(next.0) } else { Job::Rearrange(next.0) })
    }

    fn size(&self, leader: AgentId) -> usize {
        self.groups[leader].agents.len()
    }
}
