//! The high level of CBS: a best-first search of the constraint tree.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bumpalo::Bump;

use super::expansion::{Expansion, Lists};
use super::frontier::Frontier;
use super::node::{Leaf, Route, Stage};
use super::select::{Features, NodeView, Selector, feature_names};
use super::worker::Worker;
use super::{Candidate, Settings};
use crate::model::{AgentId, Cost, IdVec, Map, Plan, VertexId, path_cost};
use crate::search::{Arena, Budget, Constraint, Limit, Store, Task};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Conclusion {
    /// The plan is within the gap that was asked for.
    Solved,
    /// These agents have no plan.
    Infeasible(Vec<AgentId>),
    Stopped(Limit),
}

pub struct Report {
    pub conclusion: Conclusion,
    pub plan: Option<Plan>,
    pub lower_bound: Cost,
    pub selection_time: Duration,
}

/// A conflict with its selector's verdict.
pub struct Ranked {
    pub candidate: Candidate,
    pub score: f64,
    /// Before normalisation. Empty unless asked for.
    pub features: Vec<f64>,
}

pub struct Solver<'a> {
    worker: Worker<'a>,
    lists: Lists<'a>,
    selector: Box<dyn Selector>,
    rng: fastrand::Rng,
    agents: Vec<AgentId>,
    selection_time: Duration,
}

impl<'a> Solver<'a> {
    /// No two tasks may share a start or a goal.
    pub fn new(
        map: &'a Map,
        tasks: &'a IdVec<AgentId, Task>,
        settings: Settings,
        selector: Box<dyn Selector>,
        seed: u64,
        memory: &'a Bump,
        budget: &'a Budget,
    ) -> Self {
        let store = Arc::new(Store::new(map, tasks));
        Self {
            worker: Worker::new(settings, store, Arc::default(), Arena::new(memory, budget)),
            lists: Lists::default(),
            selector,
            rng: fastrand::Rng::with_seed(seed),
            agents: tasks.ids().collect(),
            selection_time: Duration::ZERO,
        }
    }

    /// Searches until a plan costs at most `1 + max_gap` times the bound.
    pub fn solve(mut self, max_gap: f64) -> Report {
        let mut lower_bound = self.worker.low.store.tasks.iter().map(|task| task.shortest).sum();
        let mut frontier = Frontier::default();
        let searched = self.plant(None).and_then(|root| {
            frontier.push(root);
            let searched = self.search(&mut frontier, max_gap);
            lower_bound = Some(frontier.bound()).filter(|&bound| bound != Cost::MAX).unwrap_or(lower_bound);
            searched
        });
        let plan = frontier.best().map(|node| {
            let routes = self.worker.enter(&self.agents, node).routes;
            Plan { paths: routes.iter().map(|route| route.path.to_vec()).collect() }
        });
        let conclusion = match searched {
            Err(limit) => Conclusion::Stopped(limit),
            Ok(()) if plan.is_some() => Conclusion::Solved,
            Ok(()) => Conclusion::Infeasible(self.agents),
        };
        Report { conclusion, plan, lower_bound, selection_time: self.selection_time }
    }

    /// The conflicts among the paths of `plan`, or among shortest paths, the one to resolve first on top.
    pub fn rank(mut self, plan: Option<&Plan>, with_features: bool) -> Result<Vec<Ranked>, Limit> {
        let root = self.plant(plan)?;
        let (Stage::Routed(node), 1..) = (root.stage, root.clashes) else { return Ok(Vec::new()) };
        let bound = self.worker.advance(&self.agents, root)?.unwrap_or(root).bound;
        let mut expansion = Expansion::new(&mut self.worker, &mut self.lists, &self.agents, node, bound);
        let scores = expansion.scores(&mut *self.selector)?.to_vec();
        let mut features = Features::all();
        let rows = if with_features { features.compute(&expansion) } else { &[] };
        let mut rows = rows.chunks(feature_names().len());
        let mut ranked: Vec<_> = (expansion.candidates().iter().zip(scores))
            .map(|(&candidate, score)| Ranked {
                candidate,
                score,
                features: rows.next().unwrap_or(&[]).to_vec(),
            })
            .collect();
        ranked.sort_by(|a, b| {
            b.score.total_cmp(&a.score).then(b.candidate.priority().cmp(&a.candidate.priority()))
        });
        Ok(ranked)
    }

    /// The root. An agent given a path is held to that path's cost; any other avoids those before it.
    fn plant(&mut self, plan: Option<&Plan>) -> Result<Leaf<'a>, Limit> {
        let Worker { low, board, .. } = &mut self.worker;
        for &agent in &self.agents {
            let given = plan.map(|plan| without_final_waits(&plan.paths[agent]));
            let mut set = low.unconstrained(agent);
            if let Some(path) = given {
                set = low.constrain(set, Constraint::MinCost(path_cost(path)));
            }
            let mdd = low.mdd(set)?.expect("every task can be done on an empty map");
            let route = match given {
                Some(path) => low.arena.keep(Route { set, mdd, path: low.arena.copy(path) }),
                None => board.find_route(set, mdd, &low.arena),
            };
            board.place(route);
        }
        self.worker.root(&self.agents)
    }

    fn search(&mut self, frontier: &mut Frontier<'a>, max_gap: f64) -> Result<(), Limit> {
        loop {
            let close_enough = |cost: Cost| f64::from(cost) <= (1.0 + max_gap) * f64::from(frontier.bound());
            if frontier.best().is_some_and(|node| close_enough(node.cost)) {
                return Ok(());
            }
            let Some(leaf) = frontier.pop() else { return Ok(()) };
            match self.grow(leaf) {
                Ok(leaves) => leaves.into_iter().flatten().for_each(|leaf| frontier.push(leaf)),
                Err(limit) => {
                    frontier.push(leaf);
                    return Err(limit);
                }
            }
        }
    }

    /// The leaves that take the place of `leaf`.
    fn grow(&mut self, leaf: Leaf<'a>) -> Result<[Option<Leaf<'a>>; 2], Limit> {
        let arena = &self.worker.low.arena;
        arena.poll()?;
        let Stage::Evaluated(node) = leaf.stage else {
            return Ok([self.worker.advance(&self.agents, leaf)?, None]);
        };
        arena.budget().spend_node()?;
        arena.count(Frontier::BYTES_PER_LEAF);
        let mut expansion = Expansion::new(&mut self.worker, &mut self.lists, &self.agents, node, leaf.bound);
        let began = Instant::now();
        let chosen = expansion.choose(&mut *self.selector, &mut self.rng);
        self.selection_time += began.elapsed();
        let chosen = chosen?;
        self.selector.resolved(&mut expansion, chosen)?;
        expansion.children(chosen)
    }
}

fn without_final_waits(path: &[VertexId]) -> &[VertexId] {
    let waits = path.iter().rev().skip(1).take_while(|&vertex| Some(vertex) == path.last()).count();
    &path[..path.len() - waits]
}
