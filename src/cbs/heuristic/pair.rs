//! What two agents must pay, beyond their own costs, to keep clear of each other: WDG's edge weight.
//!
//! This is CBS again, cut down to two agents.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bumpalo::Bump;

use crate::cbs::dependence::{Dependence, JointSearch};
use crate::cbs::node::{Kept, Route};
use crate::cbs::{Candidate, Cardinality, Conflict, split};
use crate::model::{Cost, Graph, VertexId, position};
use crate::search::{Constraint, ConstraintSet, Limit, LowLevel, Mdd, RouteFinder};

/// After this many splits the search gives its lower bound, which is a valid weight too.
const SPLITS: usize = 64;

#[derive(Default)]
pub struct PairSearch<'a> {
    finder: RouteFinder,
    /// The nodes of one search.
    scratch: Bump,
    /// By bound, then the newest first.
    open: BinaryHeap<(Reverse<Cost>, usize)>,
    seen: Vec<[&'a ConstraintSet<'a>; 2]>,
}

impl<'a> PairSearch<'a> {
    /// `None` if the two have no plan.
    pub fn extra_cost(
        &mut self,
        root: [Kept<'a>; 2],
        joint: &mut JointSearch<'a>,
        low: &mut LowLevel<'a>,
    ) -> Result<Option<Cost>, Limit> {
        let graph = low.store.map.graph();
        let agents = root.map(|route| route.agent());
        let base = root[0].cost() + root[1].cost();
        self.scratch.reset();
        self.open.clear();
        self.open.push((Reverse(base), 0));
        self.seen.clear();
        self.seen.push(root.map(|route| route.set));
        // For each node, its parent's routes.
        let mut parents = bumpalo::vec![in &self.scratch; root.map(|route| *route)];

        let mut splits = 0;
        while let Some((Reverse(bound), index)) = self.open.pop() {
            let sets = self.seen[index];
            let (Some(a), Some(b)) = (low.mdd(sets[0])?, low.mdd(sets[1])?) else { continue };
            let mdds = [a, b];
            if a.cost() + b.cost() > bound {
                self.open.push((Reverse(a.cost() + b.cost()), index));
                continue;
            }
            if splits == SPLITS {
                return Ok(Some(bound - base));
            }
            splits += 1;

            let mut routes = parents[index];
            let first_conflict = |routes: &[Route<'_, '_>; 2]| {
                let conflicts = Conflict::between(agents, routes.map(|route| route.path));
                conflicts.map(|conflict| Candidate::new(conflict, mdds)).max_by_key(Candidate::priority)
            };
            let mut reroute = |routes: &mut [Route<'a, '_>; 2], side: usize| {
                let path =
                    avoid(&mut self.finder, graph, mdds[side], routes[side].path, routes[1 - side].path);
                Route { set: sets[side], mdd: mdds[side], path: &*self.scratch.alloc_slice_copy(path) }
            };
            for side in 0..2 {
                if routes[side].set.id != sets[side].id {
                    routes[side] = reroute(&mut routes, side);
                }
            }
            let Some(candidate) = first_conflict(&routes) else { return Ok(Some(bound - base)) };

            let split = if candidate.cardinality == Cardinality::Full {
                split::plain(&candidate.conflict)
            } else {
                match joint.run(mdds) {
                    Dependence::Independent => return Ok(Some(bound - base)),
                    Dependence::Dependent(_) => mdds.map(|mdd| Constraint::MinCost(mdd.cost() + 1)),
                    Dependence::Unknown => split::plain(&candidate.conflict),
                }
            };
            for side in 0..2 {
                let mut child = sets;
                child[side] = low.constrain(sets[side], split[side]);
                if let (Some(a), Some(b)) = (child[0].least_cost(), child[1].least_cost())
                    && !self.seen.iter().any(|seen| seen.map(|set| set.id) == child.map(|set| set.id))
                {
                    self.open.push((Reverse(a + b), self.seen.len()));
                    self.seen.push(child);
                    parents.push(routes);
                }
            }
        }
        Ok(None)
    }
}

/// The path of `mdd` that collides least with `other`.
fn avoid<'f>(
    finder: &'f mut RouteFinder,
    graph: &Graph,
    mdd: &Mdd<'_>,
    former: &[VertexId],
    other: &[VertexId],
) -> &'f [VertexId] {
    finder.find(graph, mdd, former, |from, to, step| {
        let there = position(other, step);
        (there == to || (there == from && position(other, step - 1) == to)).into()
    })
}
