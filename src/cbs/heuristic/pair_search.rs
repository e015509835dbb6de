//! Finds a pair cost by a CBS over the two agents.
//!
//! Every plan for the two lies below a leaf of that tree, so the leaves also show how the extra cost can be
//! divided. To learn more of that, the search goes on until it has expanded all nodes of the optimal cost.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bumpalo::Bump;

use crate::budget::Limit;
use crate::cbs::SearchTuning;
use crate::cbs::conflicts::{Candidate, Conflict, PairCost, Route, RouteRef};
use crate::cbs::symmetry::Reasoner;
use crate::model::{Action, Cost, VertexId};
use crate::search::{ConstraintSet, LowLevel, Mdd, RouteFinder};

pub struct PairSearch<'a> {
    finder: RouteFinder,
    /// The nodes of one search.
    scratch: Bump,
    /// By bound, then the newest first.
    open: BinaryHeap<(Reverse<Cost>, usize)>,
    conflicts: Vec<Candidate>,
    /// Each agent's extra cost in the plans found, and then in the open nodes.
    options: Vec<[Cost; 2]>,
    finds_shares: bool,
    most_splits: usize,
    seen: Vec<[&'a ConstraintSet<'a>; 2]>,
}

impl<'a> PairSearch<'a> {
    pub fn new(finds_shares: bool, tuning: &SearchTuning) -> Self {
        let (finder, most_splits) =
            (RouteFinder::new(tuning.route_patience as u32), tuning.pair_splits as usize);
        let (scratch, open, conflicts, options, seen) = Default::default();
        Self { finder, scratch, open, conflicts, options, finds_shares, most_splits, seen }
    }

    /// `None` if the two have no plan.
    pub fn extra_cost(
        &mut self,
        root: [RouteRef<'a>; 2],
        reasoner: &mut Reasoner<'a>,
        low: &mut LowLevel<'a>,
    ) -> Result<Option<PairCost>, Limit> {
        let base = root[0].cost() + root[1].cost();
        self.scratch.reset();
        self.open.clear();
        self.open.push((Reverse(base), 0));
        self.seen.clear();
        self.seen.push(root.map(|route| route.set));
        // For each node, its parent's routes.
        let mut parents = bumpalo::vec![in &self.scratch; root.map(|route| *route)];

        let extra = |sets: [&ConstraintSet<'a>; 2]| {
            Some([sets[0].least_cost()? - root[0].cost(), sets[1].least_cost()? - root[1].cost()])
        };
        self.options.clear();
        let (mut splits, mut least) = (0, None);
        while let Some(&(Reverse(bound), index)) = self.open.peek() {
            if splits == self.most_splits || least.is_some_and(|least| !self.finds_shares || bound > least) {
                least.get_or_insert(bound);
                break;
            }
            self.open.pop();
            let sets = self.seen[index];
            let Some(due) = extra(sets)
                .filter(|due| !self.options.iter().any(|found| found[0] <= due[0] && found[1] <= due[1]))
            else {
                continue;
            };
            let (Some(a), Some(b)) = (low.mdd(sets[0])?, low.mdd(sets[1])?) else { continue };
            let mdds = [a, b];
            if a.cost() + b.cost() > bound {
                self.open.push((Reverse(a.cost() + b.cost()), index));
                continue;
            }
            splits += 1;

            let mut routes = parents[index];
            for side in 0..2 {
                let Route { mdd, mut path, .. } = routes[side];
                if !std::ptr::eq(mdd, mdds[side]) {
                    let found = avoid(&mut self.finder, mdds[side], path, &routes[1 - side]);
                    path = self.scratch.alloc_slice_copy(found);
                }
                routes[side] = Route { set: sets[side], mdd: mdds[side], path };
            }
            self.conflicts.clear();
            let conflicts = Conflict::between(routes.each_ref());
            self.conflicts.extend(conflicts.map(|conflict| Candidate::new(conflict, mdds)));
            let Some(split) = reasoner.split_dependent(routes.each_ref(), &self.conflicts, low)? else {
                least.get_or_insert(bound);
                self.options.push(due);
                continue;
            };
            for side in 0..2 {
                let constrain =
                    |set, constraint: Option<_>| constraint.map_or(set, |added| low.constrain(set, added));
                let child = [0, 1].map(|agent| constrain(sets[agent], split.constraint(side, agent)));
                if let (Some(a), Some(b)) = (child[0].least_cost(), child[1].least_cost())
                    && !self.seen.iter().any(|seen| seen.map(|set| set.id) == child.map(|set| set.id))
                {
                    self.open.push((Reverse(a + b), self.seen.len()));
                    self.seen.push(child);
                    parents.push(routes);
                }
            }
        }
        self.options.extend(self.open.iter().filter_map(|&(_, index)| extra(self.seen[index])));
        let total = least.filter(|_| !self.options.is_empty()).map(|least| least - base);
        Ok(total.map(|total| {
            if self.finds_shares {
                PairCost::new(total, &mut self.options)
            } else {
                PairCost::with_total(total)
            }
        }))
    }
}

/// The path of `mdd` that collides least with `other`.
fn avoid<'f>(
    finder: &'f mut RouteFinder,
    mdd: &Mdd<'_>,
    former: &[VertexId],
    other: &Route<'_, '_>,
) -> &'f [VertexId] {
    let (rule, sizes) = (&*mdd.task.rule, [mdd.traits.size, other.mdd.traits.size]);
    finder.find(mdd, former, |from, to, step| {
        rule.contested([Action { from, to }, other.action(step)], sizes).is_some().into()
    })
}
