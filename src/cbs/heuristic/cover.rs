//! The edge-weighted minimum vertex cover: the least total of whole numbers on the agents such that each
//! edge's two ends add up to its weight.
//!
//! Leaves are peeled off, which settles trees. What is left is solved one connected component at a time, by
//! branching on its busiest agent, and remembered: neighbouring nodes of the search have mostly the same ones.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::model::{AgentId, Cost, IdVec};
use crate::search::Arena;

/// The edges that one call may look at while branching. Past that it settles for a lower bound.
const EFFORT: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub ends: [AgentId; 2],
    pub weight: Cost,
}

pub struct Cover<'a> {
    /// The graphs of all calls under way, the innermost on top.
    stack: Vec<Edge>,
    /// Zero between uses, like `paid`.
    degree: IdVec<AgentId, u32>,
    paid: IdVec<AgentId, Cost>,
    known: FxHashMap<&'a [Edge], Cost>,
    effort: usize,
}

impl<'a> Cover<'a> {
    pub fn new(agents: usize) -> Self {
        let zeros = IdVec::filled(0, agents);
        Self { stack: Vec::new(), degree: zeros.clone(), paid: zeros, known: FxHashMap::default(), effort: 0 }
    }

    /// The minimum, or a lower bound on it for a graph that is too hard.
    pub fn minimum(&mut self, edges: &[Edge], arena: &Arena<'a>) -> Cost {
        edges.clone_into(&mut self.stack);
        self.effort = 0;
        self.solve(0, arena)
    }

    /// Covers and removes the edges from `start` up.
    fn solve(&mut self, start: usize, arena: &Arena<'a>) -> Cost {
        let mut total = self.peel_leaves(start);
        while self.stack.len() > start {
            self.effort += self.stack.len() - start;
            let component = if self.effort > EFFORT { start } else { self.raise_component(start) };
            total += self.solve_component(component, arena);
            self.stack.truncate(component);
        }
        total
    }

    /// A leaf's neighbour can always pay in its place, and may cover other edges with the same payment.
    fn peel_leaves(&mut self, start: usize) -> Cost {
        let mut total = 0;
        loop {
            let edges = start..self.stack.len();
            self.count_degrees(edges.clone());
            let before = total;
            for &Edge { ends: [a, b], weight } in &self.stack[edges.clone()] {
                if self.degree[a] == 1 || self.degree[b] == 1 {
                    let due = weight.saturating_sub(self.paid[a] + self.paid[b]);
                    self.paid[if self.degree[a] == 1 { b } else { a }] += due;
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
    fn raise_component(&mut self, start: usize) -> usize {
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
        let floor = self.matching(edges.clone());
        if self.effort > EFFORT {
            return floor;
        }
        self.count_degrees(edges.clone());
        let ends = self.stack[start..].iter().flat_map(|edge| edge.ends);
        let hub = ends.max_by_key(|&end| self.degree[end]).expect("a component has an edge");
        self.reset(edges.clone());
        let spokes = self.stack[start..].iter().filter(|edge| edge.ends.contains(&hub));
        let heaviest = spokes.map(|edge| edge.weight).max().unwrap_or(0);

        let mut best = Cost::MAX;
        for share in (0..=heaviest).rev() {
            if best == floor || self.effort > EFFORT {
                best = floor;
                break;
            }
            let mut total = share;
            self.paid[hub] = share;
            for edge in self.stack[edges.clone()].iter().filter(|edge| edge.ends.contains(&hub)) {
                let due = edge.weight.saturating_sub(share);
                self.paid[edge.ends[usize::from(edge.ends[0] == hub)]] = due;
                total += due;
            }
            self.push_unpaid(edges.clone());
            self.effort += edges.len();
            if total + self.matching(edges.end..self.stack.len()) < best {
                best = best.min((total + self.solve(edges.end, arena)).max(floor));
            }
            self.stack.truncate(edges.end);
        }
        self.known.insert(arena.copy(&self.stack[edges]), best);
        arena.count(2 * size_of::<(&[Edge], Cost)>());
        best
    }

    /// A lower bound: edges with no end in common are paid for apart.
    fn matching(&mut self, edges: Range<usize>) -> Cost {
        let mut total = 0;
        for &Edge { ends: [a, b], weight } in &self.stack[edges.clone()] {
            if self.degree[a] + self.degree[b] == 0 {
                (self.degree[a], self.degree[b]) = (1, 1);
                total += weight;
            }
        }
        self.reset(edges);
        total
    }

    /// Pushes what `paid` leaves of the edges, and resets the scratch values of their ends.
    fn push_unpaid(&mut self, edges: Range<usize>) {
        for index in edges.clone() {
            let Edge { ends, weight } = self.stack[index];
            let weight = weight.saturating_sub(self.paid[ends[0]] + self.paid[ends[1]]);
            if weight > 0 {
                self.stack.push(Edge { ends, weight });
            }
        }
        self.reset(edges);
    }

    fn count_degrees(&mut self, edges: Range<usize>) {
        self.stack[edges].iter().flat_map(|edge| edge.ends).for_each(|end| self.degree[end] += 1);
    }

    fn reset(&mut self, edges: Range<usize>) {
        for end in self.stack[edges].iter().flat_map(|edge| edge.ends) {
            (self.degree[end], self.paid[end]) = (0, 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use bumpalo::Bump;
    use proptest::prelude::*;

    use super::*;
    use crate::search::Budget;

    const AGENTS: u32 = 7;

    fn by_trying_all(edges: &[Edge]) -> Cost {
        let share = |code: u32, agent: AgentId| code >> (2 * agent.0) & 3;
        (0..1 << (2 * AGENTS))
            .filter(|&code| edges.iter().all(|e| share(code, e.ends[0]) + share(code, e.ends[1]) >= e.weight))
            .map(|code| (0..AGENTS).map(|agent| share(code, AgentId(agent))).sum())
            .min()
            .unwrap()
    }

    proptest! {
        #[test]
        fn matches_trying_every_assignment(
            graphs in prop::collection::vec(prop::collection::btree_map((0..AGENTS, 0..AGENTS), 1..=3_u32, 0..30), 3)
        ) {
            let (bump, budget) = (Bump::new(), Budget::default());
            let mut cover = Cover::new(AGENTS as usize);
            for graph in graphs {
                let ascending = graph.into_iter().filter(|((a, b), _)| a < b);
                let edges: Vec<_> = ascending.map(|((a, b), weight)| Edge { ends: [a, b].map(AgentId), weight }).collect();
                prop_assert_eq!(cover.minimum(&edges, &Arena::new(&bump, &budget)), by_trying_all(&edges));
            }
        }
    }
}
