//! LaCAM (Okumura, AAAI 2023): a depth-first search over whole-fleet configurations, with PIBT for successors.
//!
//! Each time the search comes back to a configuration it forces another combination of moves on its most
//! urgent agents, and in the end on all of them. So it is complete on any graph: if it runs out, there is no plan.

use std::cmp::Reverse;
use std::hash::BuildHasher;

use fastrand::Rng;
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::floor::Configuration;
use super::pibt::Pibt;
use super::stagger::stagger;
use crate::budget::{Budget, Limit};
use crate::model::{AgentId, Plan, VertexId};
use crate::search::{Fleet, GONE};

/// How often meeting a known configuration starts the search over, which gets it out of a hopeless corner.
const RESTART_CHANCE: f64 = 0.001;

struct Node {
    now: Configuration,
    /// The longer an agent has not been done, the earlier it stands here.
    order: Vec<AgentId>,
    parent: usize,
    /// The next attempt forces the moves of this many agents, by the digits of `combination`.
    forced: usize,
    combination: u64,
}

pub enum Found {
    Plan(Plan),
    NoPlanExists,
    NothingYet,
}

pub struct Lacam<'a> {
    fleet: Fleet<'a>,
    pibt: Pibt<'a>,
    nodes: Vec<Node>,
    known: HashTable<(u64, usize)>,
    stack: Vec<usize>,
    /// The furthest from its goal first.
    by_distance: Vec<AgentId>,
    /// The bytes counted against the budget.
    held: usize,
    rng: Rng,
}

impl<'a> Lacam<'a> {
    pub fn new(fleet: Fleet<'a>, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut by_distance: Vec<_> = fleet.tasks.ids().collect();
        by_distance.sort_by_key(|&agent| Reverse(fleet.tasks[agent].shortest));
        let (pibt, known) = (Pibt::new(fleet, rng.fork()), HashTable::new());
        let mut lacam =
            Self { fleet, pibt, nodes: Vec::new(), known, stack: Vec::new(), by_distance, held: 0, rng };
        lacam.visit(Configuration::start(fleet), 0);
        lacam
    }

    /// Searches on until `pause`, which is asked before each attempt.
    pub fn search(&mut self, budget: &Budget, mut pause: impl FnMut() -> bool) -> Result<Found, Limit> {
        let mut forced = Vec::new();
        while let Some(&index) = self.stack.last() {
            let node = &self.nodes[index];
            if node.order.iter().all(|&agent| node.now.is_done(self.fleet, agent)) {
                return Ok(Found::Plan(self.trace(index, budget)?));
            }
            budget.poll()?;
            if pause() {
                return Ok(Found::NothingYet);
            }
            if !self.next_attempt(index, &mut forced) {
                self.stack.pop();
                continue;
            }
            let node = &self.nodes[index];
            if let Some(next) = self.pibt.step(&node.now, &node.order, &forced) {
                let bytes = self.visit(next, index);
                self.held += bytes;
                budget.hold(bytes);
            }
        }
        Ok(Found::NoPlanExists)
    }

    /// Frees all but the first node, and says how many bytes that was. The search must not go on.
    pub fn give_up(&mut self) -> usize {
        self.nodes.truncate(1);
        (self.known, self.stack) = (HashTable::new(), vec![0]);
        std::mem::take(&mut self.held)
    }

    /// The agent that has been kept from its goal the longest, and those nearest to it: up to `count` in all.
    pub fn suspects(&self, count: usize) -> Vec<AgentId> {
        let node = &self.nodes[self.stack.last().copied().unwrap_or(0)];
        let Some(&straggler) = node.order.first() else { return Vec::new() };
        let aim = self.fleet.tasks[straggler].aim(node.now.spot(straggler).progress);
        let distance = |agent| {
            let place = Some(node.now.places[agent]).filter(|&place| place != GONE)?;
            aim.map_or(Some(0), |aim| aim.distances.from(place))
        };
        let own = distance(straggler).unwrap_or(0);
        let apart = |agent: AgentId| Some((distance(agent)?.abs_diff(own), agent));
        let is_late = |agent: AgentId| !node.now.is_done(self.fleet, agent);
        let mut near: Vec<_> = node.order.iter().filter_map(|&agent| apart(agent)).collect();
        near.sort_by_key(|&(apart, agent)| (agent != straggler, apart + if is_late(agent) { 0 } else { 4 }));
        near.into_iter().take(count).map(|(_, agent)| agent).collect()
    }

    /// Fills in the moves to force on the node's next attempt. Says whether there is one left.
    fn next_attempt(&mut self, index: usize, forced: &mut Vec<(AgentId, VertexId)>) -> bool {
        let node = &mut self.nodes[index];
        let Some(agents) = node.order.get(..node.forced) else { return false };
        forced.clear();
        let mut digits = node.combination;
        let mut is_last = true;
        for &agent in agents.iter().rev() {
            let options = node.now.options(self.fleet, agent);
            let count = options.clone().count() as u64;
            if count == 0 {
                return false;
            }
            // The node's index turns the options, so that nodes do not all try the same direction first.
            let choice = options.cycle().nth(((digits + index as u64) % count) as usize);
            forced.extend(choice.map(|to| (agent, to)));
            is_last &= digits % count == count - 1;
            digits /= count;
        }
        (node.forced, node.combination) =
            if is_last { (node.forced + 1, 0) } else { (node.forced, node.combination + 1) };
        true
    }

    /// Puts a configuration on top of the stack. Returns the bytes that this took.
    fn visit(&mut self, now: Configuration, parent: usize) -> usize {
        let hash = FxBuildHasher.hash_one((&*now.places, &now.progress, now.clock));
        if let Some(&(_, known)) = self.known.find(hash, |&(_, index)| self.nodes[index].now == now) {
            let next = if self.rng.f64() < RESTART_CHANCE { 0 } else { known };
            self.stack.extend((next != parent).then_some(next));
            return 2 * size_of::<usize>();
        }
        let has_arrived = |&agent: &AgentId| now.is_done(self.fleet, agent);
        let before = self.nodes.get(parent).map_or(&self.by_distance, |parent| &parent.order);
        let mut order = Vec::with_capacity(now.places.len());
        order.extend(before.iter().copied().filter(|agent| !has_arrived(agent)));
        order.extend(self.by_distance.iter().copied().filter(has_arrived));
        let bytes = 3 * size_of::<Node>()
            + size_of_val(&*now.places)
            + size_of_val(&now.progress[..])
            + size_of_val(&order[..]);
        self.known.insert_unique(hash, (hash, self.nodes.len()), |&(hash, _)| hash);
        self.stack.push(self.nodes.len());
        self.nodes.push(Node { now, order, parent, forced: 0, combination: 0 });
        bytes
    }

    fn trace(&self, last: usize, budget: &Budget) -> Result<Plan, Limit> {
        let steps =
            std::iter::successors(Some(last), |&index| (index != 0).then(|| self.nodes[index].parent));
        let mut steps: Vec<_> = steps.map(|index| &self.nodes[index].now).collect();
        steps.reverse();
        if self.fleet.rules.forbid_following {
            let mut paths = stagger(self.fleet, &steps, budget)?;
            paths
                .iter_mut()
                .zip(self.fleet.tasks.iter())
                .for_each(|(path, task)| path.truncate(task.trim(path).len()));
            return Ok(Plan { paths });
        }
        let mut whole = Vec::new();
        let path = |agent: AgentId| {
            whole.clear();
            whole.extend(steps.iter().map(|step| step.places[agent]).take_while(|&place| place != GONE));
            self.fleet.tasks[agent].trim(&whole).to_vec()
        };
        Ok(Plan { paths: self.fleet.tasks.ids().map(path).collect() })
    }
}
