//! Which agents to defer. A *core* is a set of agents that are proved not all to be able to do their tasks, so
//! every plan defers one of them. The smallest set that hits every core is the next to try.
//!
//! If that set has a plan, no plan defers fewer. If not, the proof is a new core. This is the implicit hitting
//! set method of MaxSAT solvers.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::model::{Agent, AgentId, IdVec, Plan, Problem};
use crate::planner::blocker::{Blocker, Reason};

/// The agents that one choice of a set may look at, some milliseconds' worth. It then takes the best so far.
const EFFORT: usize = 1_000_000;

struct Core {
    /// Those that are deferred most readily come first.
    agents: Vec<AgentId>,
    /// There is no plan while this many of them keep their tasks: all of them, or any two that share a goal.
    too_many: usize,
    /// The proof took these to be deferred, and may fail if one is not. With its task, an agent may leave the map
    /// or put down its load, and so make way.
    given: Vec<AgentId>,
}

pub enum HittingSet {
    Found(Vec<AgentId>),
    /// Proved: no deferral helps.
    Impossible,
    Unknown,
}

pub struct Cores<'p> {
    problem: &'p Problem,
    warm_start: Option<&'p Plan>,
    /// Those that every plan defers.
    closed_in: Vec<AgentId>,
    cores: Vec<Core>,
}

impl<'p> Cores<'p> {
    pub fn new(problem: &'p Problem, warm_start: Option<&'p Plan>, closed_in: Vec<AgentId>) -> Self {
        Self { problem, warm_start, closed_in, cores: Vec::new() }
    }

    /// Adds the core of a blocker that was proved for `tried`, the problem with some agents deferred.
    pub fn learn(&mut self, tried: &Problem, Blocker { reason, agents: blamed, .. }: &Blocker) {
        // Among others, a deferred agent still makes its committed moves, and a fixed one still stays.
        let may_help = |agent: &Agent| blamed.len() == 1 || !(agent.fixed || *reason == Reason::Collision);
        let helps = |&id: &AgentId| tried.agents[id].has_task() && may_help(&tried.agents[id]);
        let mut agents = Vec::from_iter(blamed.iter().copied().filter(helps));
        agents.sort_by_key(|&id| self.claim(id));
        let too_many = match reason {
            Reason::SharedGoal => 2_usize.saturating_sub(blamed.len() - agents.len()),
            _ => agents.len(),
        };
        let may_hinder = |&id: &AgentId| {
            let (agent, as_tried) = (&self.problem.agents[id], &tried.agents[id]);
            let changes_load = || agent.stops.iter().any(|stop| stop.loaded_after.is_some());
            as_tried.deferred && !as_tried.fixed && (agent.leaves(self.problem.rules) || changes_load())
        };
        let given = blamed.iter().copied().filter(may_hinder).collect();
        self.cores.push(Core { agents, too_many, given });
    }

    /// The agent with the greater claim keeps its task. One that is already on its way comes first, so that
    /// planning again does not turn it back.
    fn claim(&self, id: AgentId) -> impl Ord + use<> {
        let agent = &self.problem.agents[id];
        let end = self.warm_start.and_then(|plan| plan.paths.get(id.index())?.last()).unwrap_or(&agent.start);
        (
            agent.goal.as_ref().is_some_and(|goal| goal.binary_search(end).is_ok()),
            agent.weight.max(1),
            Reverse(id),
        )
    }

    /// As few agents as hit every core, ascending.
    pub fn hitting_set(&self) -> HittingSet {
        let is_deferred = IdVec::filled(false, self.problem.agents.len());
        let mut search = HittingSearch { is_deferred, chosen: Vec::new(), best: None, effort: EFFORT };
        let (mut all, mut is_known) = (self.closed_in.clone(), true);
        for group in self.groups() {
            match search.smallest(&group) {
                Some(agents) => all.extend(agents),
                None if search.effort > 0 => return HittingSet::Impossible,
                None => is_known = false,
            }
        }
        all.sort_unstable();
        if is_known { HittingSet::Found(all) } else { HittingSet::Unknown }
    }

    /// The cores in groups that share no agent, with the smallest first in each. Those of no agent are the first.
    fn groups(&self) -> impl Iterator<Item = Vec<&Core>> {
        let mut parents = IdVec::<AgentId, _>::from_iter(self.problem.agents.ids());
        let mut join = |core: &Core| {
            let mut members = core.agents.iter().chain(&core.given);
            let first = root(&mut parents, *members.next()?);
            for &member in members {
                let other = root(&mut parents, member);
                parents[other] = first;
            }
            Some(first)
        };
        self.cores.iter().for_each(|core| _ = join(core));
        let mut cores = Vec::from_iter(&self.cores);
        cores.sort_by_key(|core| core.agents.len());
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        cores.into_iter().for_each(|core| groups.entry(join(core)).or_default().push(core));
        groups.into_values()
    }
}

/// The find of union-find, with path halving.
fn root(parents: &mut IdVec<AgentId, AgentId>, mut agent: AgentId) -> AgentId {
    while parents[agent] != agent {
        parents[agent] = parents[parents[agent]];
        agent = parents[agent];
    }
    agent
}

/// Branch and bound, from a greedy choice.
struct HittingSearch {
    is_deferred: IdVec<AgentId, bool>,
    chosen: Vec<AgentId>,
    best: Option<Vec<AgentId>>,
    effort: usize,
}

impl HittingSearch {
    fn smallest(&mut self, cores: &[&Core]) -> Option<Vec<AgentId>> {
        for core in cores {
            let ways = self.missed(core).map(|kept| ways_to_hit(core, kept));
            ways.and_then(|mut ways| ways.next()).into_iter().for_each(|way| self.choose(&way));
        }
        self.best = cores.iter().all(|core| self.missed(core).is_none()).then(|| self.chosen.clone());
        self.undo_to(0);
        if cores.len() > 1 {
            self.branch(cores);
        }
        self.best.take()
    }

    /// Each level costs effort for each core, which bounds the depth at the square root of `EFFORT`.
    fn branch(&mut self, cores: &[&Core]) {
        let size: usize = cores.iter().map(|core| 1 + core.agents.len() + core.given.len()).sum();
        self.effort = self.effort.saturating_sub(size);
        if self.effort == 0 || self.best.as_ref().is_some_and(|best| best.len() <= self.chosen.len()) {
            return;
        }
        let Some(ways) = cores.iter().find_map(|core| Some(ways_to_hit(core, self.missed(core)?))) else {
            self.best = Some(self.chosen.clone());
            return;
        };
        let before = self.chosen.len();
        for way in ways {
            self.choose(&way);
            self.branch(cores);
            self.undo_to(before);
            if self.effort == 0 {
                break;
            }
        }
    }

    /// The core's agents that keep their tasks, if they are too many.
    fn missed(&self, core: &Core) -> Option<Vec<AgentId>> {
        let kept = Vec::from_iter(core.agents.iter().copied().filter(|&agent| !self.is_deferred[agent]));
        (kept.len() >= core.too_many && core.given.iter().all(|&agent| self.is_deferred[agent]))
            .then_some(kept)
    }

    fn choose(&mut self, agents: &[AgentId]) {
        agents.iter().for_each(|&agent| self.is_deferred[agent] = true);
        self.chosen.extend(agents);
    }

    fn undo_to(&mut self, count: usize) {
        self.chosen.drain(count..).for_each(|agent| self.is_deferred[agent] = false);
    }
}

/// Each least set of the `kept` agents that hits the core, the readiest first.
fn ways_to_hit(core: &Core, kept: Vec<AgentId>) -> impl Iterator<Item = Vec<AgentId>> + use<> {
    let (too_many, count) = (core.too_many, kept.len());
    let ways = if too_many < 2 { too_many } else { count };
    (0..ways).map(move |way| match too_many {
        1 => kept.clone(),
        2 => [&kept[..count - 1 - way], &kept[count - way..]].concat(),
        _ => vec![kept[way]],
    })
}
