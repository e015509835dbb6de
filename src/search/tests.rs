//! Holds the bit-parallel searches against plain ones over sets of vertices.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use bumpalo_herd::Herd;
use fastrand::Rng;
use proptest::prelude::*;

use super::*;
use crate::budget::{Arena, Budget, Limit};
use crate::model::{Agent, AgentId, Cost, Graph, Grid, Map, Problem, Step, VertexId, position};
use crate::testing::{cases, problems};

type Level = BTreeSet<VertexId>;

pub fn allows(constraints: &[Constraint<'_>], from: VertexId, to: VertexId, at: Step) -> bool {
    constraints.iter().all(|&constraint| match constraint {
        Constraint::Vertex { vertex, first, last } => vertex != to || !(first..=last).contains(&at),
        Constraint::Vertices { set, step } => step != at || !set.holds(to),
        Constraint::Move(_) => constraint != Constraint::moving(from, to, at),
        Constraint::MinCost(_) | Constraint::MaxCost(_) => true,
    })
}

fn onward(graph: &Graph, from: VertexId) -> impl Iterator<Item = VertexId> {
    graph.successors(from).iter().copied().chain([from])
}

/// The levels of the cheapest paths, by the definition.
fn plain_mdd(graph: &Graph, agent: &Agent, constraints: &[Constraint<'_>]) -> Option<Vec<Level>> {
    const HORIZON: Cost = 150;
    let goal = agent.goal.unwrap();
    let mut levels =
        vec![Level::from_iter([agent.start].into_iter().filter(|&at| allows(constraints, at, at, 0)))];
    for cost in 0..HORIZON {
        let in_range = constraints.iter().all(|&constraint| match constraint {
            Constraint::MinCost(least) => cost >= least,
            Constraint::MaxCost(most) => cost <= most,
            _ => true,
        });
        let reached = levels[cost as usize].clone();
        if in_range
            && reached.contains(&goal)
            && (cost..HORIZON).all(|step| allows(constraints, goal, goal, step))
        {
            let mut kept = levels.clone();
            kept[cost as usize] = Level::from([goal]);
            for step in (1..=cost).rev() {
                let after = kept[step as usize].clone();
                let leads_on = |from, to| after.contains(&to) && allows(constraints, from, to, step);
                kept[step as usize - 1].retain(|&from| {
                    (step < cost || from != goal) && onward(graph, from).any(|to| leads_on(from, to))
                });
            }
            if !kept[0].is_empty() {
                return Some(kept);
            }
        }
        let moves = reached.iter().flat_map(|&from| onward(graph, from).map(move |to| (from, to)));
        levels.push(
            moves.filter(|&(from, to)| allows(constraints, from, to, cost + 1)).map(|(_, to)| to).collect(),
        );
    }
    None
}

/// A constraint that usually cuts `path`.
pub fn draw_constraint<'a>(rng: &mut Rng, path: &[VertexId], mdd: &Mdd<'a>) -> Constraint<'a> {
    let step = rng.u32(1..=mdd.cost() + 2);
    let (from, vertex) = (position(path, step - 1), position(path, step));
    match rng.u8(..12) {
        0 => Constraint::Vertex { vertex, first: step, last: Step::MAX },
        1 => Constraint::Vertex { vertex, first: rng.u32(..=step), last: step + rng.u32(..4) },
        2 => Constraint::Vertices { set: mdd.level(step), step },
        3 => Constraint::MinCost(step + rng.u32(..4)),
        4 => Constraint::MaxCost(mdd.cost() + rng.u32(..4)),
        5..=8 if from != vertex => Constraint::moving(from, vertex, step),
        _ => Constraint::at(vertex, step),
    }
}

proptest! {
    #![proptest_config(cases(400))]

    #[test]
    fn the_earliest_path_among_reserved_ones_is_as_cheap_as_the_definition_allows(seed: u64) {
        const HORIZON: Step = 100;
        let (problem, rng) = (problems::crowded(seed), &mut Rng::with_seed(seed));
        let (mut reserved, mut finder) = (ReservationTable::new(&problem.map, problem.rules, HORIZON), EarliestArrival::new(&problem.map));
        let mut constraints = Vec::new();
        for (agent, task) in problem.agents.iter().zip(problems::tasks(&problem).unwrap_or_default().iter()) {
            if !allows(&constraints, agent.start, agent.start, 0) {
                continue;
            }
            let path = finder.path(task, &reserved, HORIZON, rng);
            let plain = plain_mdd(problem.map.graph(), agent, &constraints);
            let lengths = [path.as_ref().map(Vec::len), plain.map(|levels| levels.len())];
            let goal_is_busy = reserved.free_from(agent.goal.unwrap()) > task.shortest;
            prop_assert!(lengths[0] == lengths[1] || (goal_is_busy && lengths[0] > lengths[1]), "{:?}", lengths);
            let Some(path) = path else { continue };
            let moves = || (1..).zip(path.array_windows());
            prop_assert!(moves().all(|(step, &[from, to])| allows(&constraints, from, to, step)));
            // Releasing a path must leave no trace.
            (0..3).for_each(|_| reserved.toggle(&path, true));
            constraints.extend(moves().flat_map(|(step, &[from, to])| [Constraint::at(to, step), Constraint::moving(to, from, step)]));
            constraints.push(Constraint::Vertex { vertex: agent.goal.unwrap(), first: path.len() as Step - 1, last: Step::MAX });
        }
    }

    #[test]
    fn distances_match_a_plain_breadth_first_search(seed: u64) {
        let problem = problems::crowded(seed);
        let (map, goal) = (&problem.map, problem.map.vertices().last().unwrap());
        let mut plain = BTreeMap::from([(goal, 0)]);
        let mut queue = VecDeque::from([(goal, 0)]);
        while let Some((to, distance)) = queue.pop_front() {
            for &from in map.graph().predecessors(to) {
                plain.entry(from).or_insert_with(|| {
                    queue.push_back((from, distance + 1));
                    distance + 1
                });
            }
        }
        for kernel in Kernel::available() {
            let fast = Distances::with_kernel(kernel, goal, map, &Barriers::default(), &Budget::default()).unwrap();
            for vertex in map.vertices() {
                prop_assert_eq!(fast.from(vertex), plain.get(&vertex).copied());
            }
        }
    }

    #[test]
    fn built_and_pruned_mdds_match_the_definition_and_yield_the_least_penalty(seed: u64) {
        let (problem, rng) = (problems::crowded(seed), &mut Rng::with_seed(seed));
        let Some(agent) = problem.agents.first() else { return Ok(()) };
        let (graph, budget, memory) = (problem.map.graph(), Budget::default(), Herd::new());
        let Some(tasks) = problems::tasks(&problem) else { return Ok(()) };
        let mut low = LowLevel::new(Arc::new(Store::new(Fleet::new(&problem, &tasks))), Arena::new(&memory, &budget));
        let (mut set, mut constraints) = (low.unconstrained(AgentId(0)), Vec::new());
        let mut path = Vec::new();
        let penalty = |_, to: VertexId, step: Step| u32::from((to.0 * 7 + step * 5).is_multiple_of(3));
        for _ in 0..8 {
            let (mdd, plain) = (low.mdd(set).unwrap(), plain_mdd(graph, agent, &constraints));
            let levels = mdd.map(|mdd| (0..=mdd.cost()).map(|step| mdd.level(step).vertices().collect()).collect());
            prop_assert_eq!(&levels, &plain, "{:?}", constraints);
            let (Some(mdd), Some(levels)) = (mdd, plain) else { break };

            let mut least = BTreeMap::from([(agent.start, 0)]);
            for (step, level) in (0..).zip(&levels).skip(1) {
                let via = |to| {
                    let open = |from| onward(graph, from).any(|next| next == to) && allows(&constraints, from, to, step);
                    least.iter().filter(|&(&from, _)| open(from)).map(|(&from, paid)| paid + penalty(from, to, step)).min()
                };
                least = level.iter().map(|&to| (to, via(to).unwrap())).collect();
            }
            path = RouteFinder::default().find(graph, mdd, &path, penalty).to_vec();
            let moves = || (1..).zip(path.array_windows());
            prop_assert!(moves().all(|(step, &[from, to])| allows(&constraints, from, to, step)));
            prop_assert_eq!(moves().map(|(step, &[from, to])| penalty(from, to, step)).sum::<u32>(), least[&agent.goal.unwrap()]);

            // Two at once leave an MDD unbuilt, so that the next one cannot be pruned from it.
            for _ in 0..rng.u8(1..=2) {
                constraints.push(draw_constraint(rng, &path, mdd));
                set = low.constrain(set, constraints[constraints.len() - 1]);
            }
        }
    }
}

#[test]
fn the_order_of_constraints_does_not_make_another_set() {
    let (problem, budget, memory) = (problems::crowded(1), Budget::default(), Herd::new());
    let tasks = problems::tasks(&problem).unwrap();
    let low = LowLevel::new(Arc::new(Store::new(Fleet::new(&problem, &tasks))), Arena::new(&memory, &budget));
    let empty = low.unconstrained(AgentId(0));
    let id = |steps: [Step; 2]| {
        steps.into_iter().fold(empty, |set, step| low.constrain(set, Constraint::at(VertexId(0), step))).id
    };
    assert_eq!(id([1, 2]), id([2, 1]));
    assert_ne!(id([1, 2]), id([1, 3]));
}

#[test]
fn a_set_reached_again_from_a_dearer_one_costs_at_least_as_much() {
    let (map, budget, memory) = (Map::from_grid(Grid::new(5, 1, |_| true)), Budget::default(), Herd::new());
    let problem = Problem::new(map.into(), vec![Agent::new("", VertexId(0), VertexId(4))]);
    let tasks = problems::tasks(&problem).unwrap();
    let mut low =
        LowLevel::new(Arc::new(Store::new(Fleet::new(&problem, &tasks))), Arena::new(&memory, &budget));
    let (delaying, harmless) = (Constraint::at(VertexId(2), 2), Constraint::at(VertexId(0), 9));
    let empty = low.unconstrained(AgentId(0));
    assert_eq!(low.constrain(low.constrain(empty, harmless), delaying).least_cost(), Some(4));
    let delayed = low.constrain(empty, delaying);
    low.mdd(delayed).unwrap();
    assert_eq!(low.constrain(delayed, harmless).least_cost(), Some(5));
}

#[test]
fn only_a_first_plan_has_grace_and_only_for_its_delivery() {
    let (minute, steps) = (Duration::from_mins(1), 600_000_000); // Two minutes to deliver.
    let budget = Budget::default().until(Instant::now() + minute).with_grace(5 * minute);
    budget.set_aside_for_first(steps);
    assert_eq!(budget.poll(), Ok(()));
    budget.set_aside_for(steps);
    assert_eq!(budget.poll(), Err(Limit::Time));
    let overdue = budget.until(Instant::now());
    overdue.set_aside_for_first(steps);
    assert_eq!(overdue.poll(), Err(Limit::Time));
}
