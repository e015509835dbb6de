//! The edge-weighted minimum vertex cover: the least sum of whole numbers on the agents such that the two
//! ends of each edge add up to at least its weight. An agent's number is what it "pays".
//!
//! Leaves are removed first, which solves trees. The rest is solved one connected component at a time, by
//! branching on the agent of highest degree. Components are cached, as nearby tree nodes share most of them.

use std::cmp::Reverse;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::budget::Arena;
use crate::cbs::conflicts::PairCost;
use crate::model::{AgentId, Cost, IdVec};

/// How many edges one call may visit while branching. Beyond that it returns a lower bound.
const EFFORT: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WeightedEdge {
    pub ends: [AgentId; 2],
    pub weight: PairCost,
}

pub struct Cover<'a> {
    /// The graphs of the recursive calls, the innermost on top.
    stack: Vec<WeightedEdge>,
    /// Zero between uses, like `paid`.
    degree: IdVec<AgentId, u32>,
    paid: IdVec<AgentId, Cost>,
    known: FxHashMap<&'a [WeightedEdge], Cost>,
    effort: usize,
}

impl<'a> Cover<'a> {
    pub fn new(agents: usize) -> Self {
        let (degree, paid) = (IdVec::filled(0, agents), IdVec::filled(Cost(0), agents));
        Self { stack: Vec::new(), degree, paid, known: FxHashMap::default(), effort: 0 }
    }

    /// The minimum, or a lower bound on it for a graph that is too hard.
    pub fn minimum(&mut self, edges: &[WeightedEdge], arena: &Arena<'a>) -> Cost {
        edges.clone_into(&mut self.stack);
        self.effort = 0;
        self.solve(0, arena)
    }

    /// Covers and removes the edges from `start` up.
    fn solve(&mut self, start: usize, arena: &Arena<'a>) -> Cost {
        let mut total = self.peel_leaves(start);
        while self.stack.len() > start {
            self.effort += self.stack.len() - start;
            let component = if self.effort > EFFORT { start } else { self.move_component_to_top(start) };
            total += self.solve_component(component, arena);
            self.stack.truncate(component);
        }
        total
    }

    /// A leaf's neighbour can always pay in its place, and may cover other edges with the same payment.
    fn peel_leaves(&mut self, start: usize) -> Cost {
        let mut total = Cost(0);
        loop {
            let edges = start..self.stack.len();
            self.count_degrees(edges.clone());
            let before = total;
            for edge in &mut self.stack[edges.clone()] {
                let [leaf_a, leaf_b] = edge.ends.map(|end| self.degree[end] == 1);
                let weight = edge.weight.less(edge.ends.map(|end| self.paid[end]));
                let due = match [leaf_a, leaf_b] {
                    [true, true] => {
                        edge.weight = PairCost::with_total(Cost(0));
                        [weight.total, Cost(0)]
                    }
                    [true, _] if weight.rest(1, weight.total) == 0 => [Cost(0), weight.total],
                    [_, true] if weight.rest(0, weight.total) == 0 => [weight.total, Cost(0)],
                    _ => [weight.least(0), weight.least(1)],
                };
                for (end, due) in edge.ends.into_iter().zip(due) {
                    self.paid[end] += due;
                    total += due;
                }
            }
            self.push_unpaid(edges.clone());
            self.stack.drain(edges.clone());
            self.effort += edges.len();
            if total == before || self.effort > EFFORT {
                return total;
            }
        }
    }

    /// Moves one connected component to the top of the stack, and says where it starts.
    fn move_component_to_top(&mut self, start: usize) -> usize {
        let mut boundary = self.stack.len() - 1;
        self.stack[boundary].ends.iter().for_each(|&end| self.degree[end] = 1);
        loop {
            let before = boundary;
            for index in (start..boundary).rev() {
                let ends = self.stack[index].ends;
                if ends.iter().any(|&end| self.degree[end] == 1) {
                    ends.iter().for_each(|&end| self.degree[end] = 1);
                    boundary -= 1;
                    self.stack.swap(index, boundary);
                }
            }
            if boundary == before {
                self.reset(boundary..self.stack.len());
                return boundary;
            }
        }
    }

    fn solve_component(&mut self, start: usize, arena: &Arena<'a>) -> Cost {
        let edges = start..self.stack.len();
        self.stack[start..].sort_unstable();
        if let Some(&known) = self.known.get(&self.stack[start..]) {
            return known;
        }
        if self.effort > EFFORT {
            return self.heavy_matching(edges);
        }
        let lower_bound = self.matching(edges.clone());
        self.count_degrees(edges.clone());
        let ends = self.stack[start..].iter().flat_map(|edge| edge.ends);
        let hub = ends.max_by_key(|&end| self.degree[end]).expect("a component has an edge");
        self.reset(edges.clone());

        let (mut best, mut before) = (Cost::MAX, Cost::MAX);
        for share in (0..).map(Cost) {
            if best == lower_bound || self.effort > EFFORT {
                best = if best == lower_bound {
                    best
                } else {
                    self.heavy_matching(edges.clone()).max(lower_bound)
                };
                break;
            }
            if before == 0 || share >= best {
                break;
            }
            let spokes = self.stack[edges.clone()].iter().filter_map(|edge| {
                let side = edge.ends.iter().position(|&end| end == hub)?;
                Some((edge.ends[1 - side], edge.weight.rest(side, share)))
            });
            let rest: Cost = spokes.clone().map(|(_, due)| due).sum();
            self.effort += edges.len();
            if std::mem::replace(&mut before, rest) == rest {
                continue;
            }
            spokes.for_each(|(neighbour, due)| self.paid[neighbour] = due);
            self.paid[hub] = share;
            let total = share + rest;
            self.push_unpaid(edges.clone());
            if total + self.matching(edges.end..self.stack.len()) < best {
                best = best.min((total + self.solve(edges.end, arena)).max(lower_bound));
            }
            self.stack.truncate(edges.end);
        }
        self.known.insert(arena.copy(&self.stack[edges]), best);
        arena.count(2 * size_of::<(&[WeightedEdge], Cost)>());
        best
    }

    /// A lower bound, from a greedy matching: the weights of edges with no common end add up.
    fn matching(&mut self, edges: Range<usize>) -> Cost {
        let mut total = Cost(0);
        for &WeightedEdge { ends: [a, b], weight } in &self.stack[edges.clone()] {
            if self.degree[a] + self.degree[b] == 0 {
                (self.degree[a], self.degree[b]) = (1, 1);
                total += weight.total;
            }
        }
        self.reset(edges);
        total
    }

    /// A better matching, for a graph that gets no other bound. Heavy edges go first, and then those that shut
    /// fewest out.
    fn heavy_matching(&mut self, edges: Range<usize>) -> Cost {
        let copy = self.stack.len();
        self.stack.extend_from_within(edges.clone());
        self.count_degrees(edges.clone());
        let degree = &self.degree;
        self.stack[copy..].sort_by_cached_key(|&WeightedEdge { ends: [a, b], weight }| {
            Reverse((weight.total, Reverse(degree[a] + degree[b])))
        });
        self.reset(edges);
        let total = self.matching(copy..self.stack.len());
        self.stack.truncate(copy);
        total
    }

    /// Pushes what `paid` leaves of the edges, and resets the scratch values of their ends.
    fn push_unpaid(&mut self, edges: Range<usize>) {
        for index in edges.clone() {
            let WeightedEdge { ends, weight } = self.stack[index];
            let weight = weight.less(ends.map(|end| self.paid[end]));
            if weight.total > 0 {
                self.stack.push(WeightedEdge { ends, weight });
            }
        }
        self.reset(edges);
    }

    fn count_degrees(&mut self, edges: Range<usize>) {
        self.stack[edges].iter().flat_map(|edge| edge.ends).for_each(|end| self.degree[end] += 1);
    }

    fn reset(&mut self, edges: Range<usize>) {
        for end in self.stack[edges].iter().flat_map(|edge| edge.ends) {
            (self.degree[end], self.paid[end]) = (0, Cost(0));
        }
    }
}

#[cfg(test)]
mod tests {
    use bumpalo_herd::Herd;
    use proptest::prelude::*;

    use super::*;
    use crate::budget::Budget;

    const AGENTS: u32 = 7;

    /// A pair of agents, their total extra cost, and the ways to divide it.
    type TestEdge = ((u32, u32), (u32, Vec<[u32; 2]>));

    fn by_trying_all(graph: &[TestEdge]) -> u32 {
        let share = |code: u32, agent: u32| code >> (2 * agent) & 3;
        let settles = |code, ((a, b), (total, ways)): &TestEdge| {
            let [a, b] = [share(code, *a), share(code, *b)];
            a + b >= *total && ways.iter().any(|way| a >= way[0] && b >= way[1])
        };
        let valid = (0..1 << (2 * AGENTS)).filter(|&code| graph.iter().all(|edge| settles(code, edge)));
        valid.map(|code| (0..AGENTS).map(|agent| share(code, agent)).sum()).min().unwrap()
    }

    fn graph() -> impl Strategy<Value = Vec<TestEdge>> {
        let ways = prop_oneof![Just(vec![[0, 0]]), prop::collection::vec([0..=3_u32, 0..=3], 1..=4)];
        let graph = prop::collection::btree_map((0..AGENTS, 0..AGENTS), (1..=3_u32, ways), 0..30);
        graph.prop_map(|graph| graph.into_iter().filter(|((a, b), _)| a < b).collect())
    }

    proptest! {
        #![proptest_config(crate::testing::cases(300))]

        #[test]
        fn matches_trying_every_assignment(graphs in prop::collection::vec(graph(), 3)) {
            let (memory, budget) = (Herd::new(), Budget::default());
            let mut cover = Cover::new(AGENTS as usize);
            for graph in graphs {
                let weighted = |((a, b), (total, ways)): TestEdge| WeightedEdge {
                    ends: [a, b].map(AgentId),
                    weight: PairCost::new(Cost(total), &mut ways.iter().map(|way| way.map(Cost)).collect()),
                };
                let edges: Vec<_> = graph.iter().cloned().map(weighted).collect();
                prop_assert_eq!(cover.minimum(&edges, &Arena::new(&memory, &budget)), by_trying_all(&graph));
            }
        }
    }
}
