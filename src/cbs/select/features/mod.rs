//! The features of a conflict: Table 6 of Huang, Dilkina and Koenig (AAAI 2021), and 15 more.
//!
//! The same code serves training, search and ranking on request. Where the paper is silent:
//!
//! - The step of a swap is the one at which the move ends.
//! - A ratio whose denominator is 0 is taken over 1.
//! - An agent holds its goal for ever, but its MDD has width 0 outside its path.
//! - A conflict counts itself and its own agents among those near it.
//! - On a one-way roadmap, distance runs as Table 6 writes it: from the conflict to other conflicts and
//!   to agents (34-51), and from other vertices to the conflict (62-66).
//! - Distance in space and time is the distance in the graph plus the difference in steps.

mod costs;
mod counts;
mod dependency;
#[cfg(test)]
pub mod fixture;
mod nearby;
mod neighbourhood;
mod table;
#[cfg(test)]
mod tests;

use super::NodeView;
use super::gains::Gains;
use crate::budget::Limit;
use crate::cbs::{Candidate, Cardinality, Conflict, SplitKind};
use costs::Costs;
use counts::{Involvement, Resolved};
use dependency::Dependencies;
use nearby::{NearbyAgents, NearbyConflicts};
use neighbourhood::Neighbourhoods;
use table::Groups;
pub use table::{FEATURE_COUNT, feature_names};

/// The features of one conflict.
pub type Row = [f64; FEATURE_COUNT];

/// Computes features through one search on one map. It allocates only while its tables grow.
pub struct Features {
    groups: Groups,
    rows: Vec<Row>,
    resolved: Resolved,
    involvement: Involvement,
    costs: Costs,
    neighbourhoods: Neighbourhoods,
    conflicts: NearbyConflicts,
    agents: NearbyAgents,
    dependencies: Dependencies,
    gains: Gains,
}

impl Features {
    pub fn all() -> Self {
        Self::only(|_| true)
    }

    /// Computes at least the features whose index is `wanted`. A group with none of them stays 0.
    pub fn only(wanted: impl Fn(usize) -> bool) -> Self {
        Self {
            groups: Groups::covering(wanted),
            rows: Vec::new(),
            resolved: Resolved::default(),
            involvement: Involvement::default(),
            costs: Costs::default(),
            neighbourhoods: Neighbourhoods::default(),
            conflicts: NearbyConflicts::default(),
            agents: NearbyAgents::default(),
            dependencies: Dependencies::default(),
            gains: Gains::default(),
        }
    }

    /// Counts a conflict that the search has split on.
    pub fn resolved(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<(), Limit> {
        if self.groups.resolved {
            self.resolved.add(&node.candidates()[candidate].conflict);
        }
        if self.groups.history { self.gains.resolved(node, candidate) } else { Ok(()) }
    }

    /// The raw values: a row of [`feature_names`] for each candidate, end to end.
    pub fn compute(&mut self, node: &mut dyn NodeView) -> Result<&[f64], Limit> {
        Ok(self.rows(node)?.as_flattened())
    }

    /// The raw values, a row for each candidate.
    pub fn rows(&mut self, node: &mut dyn NodeView) -> Result<&[Row], Limit> {
        let groups = self.groups;
        if groups.nearby_agents {
            node.load_visits();
        }
        if groups.agent_conflicts {
            self.involvement.load(node);
        }
        if groups.costs {
            self.costs.load(node);
        }
        if groups.nearby_conflicts {
            self.conflicts.load(node);
        }
        if groups.dependencies {
            self.dependencies.load(node);
        }
        let candidates = node.candidates();
        if self.rows.len() < candidates.len() {
            self.rows.resize(candidates.len(), [0.0; FEATURE_COUNT]);
        }
        for (index, candidate) in candidates.iter().enumerate() {
            if index % 256 == 255 {
                node.poll()?;
            }
            self.fill(node, candidate, index);
        }
        let rows = &mut self.rows[..candidates.len()];
        // Last, because it may probe, which ends the use of the node's visits.
        for (index, row) in rows.iter_mut().enumerate().filter(|_| groups.history) {
            let record = self.gains.record(node, index)?;
            let (mean, age) = (record.mean, self.gains.age(&record));
            let fresh = f64::from(age == 0);
            let values =
                [mean.log_product, mean.both, mean.either, record.latest, record.probes, fresh, age as f64];
            put(&mut row[table::HISTORY], values);
        }
        Ok(rows)
    }

    fn fill(&mut self, node: &dyn NodeView, candidate: &Candidate, index: usize) {
        let (groups, conflict, row) = (self.groups, &candidate.conflict, &mut self.rows[index]);
        if groups.kind {
            put(&mut row[table::KIND], kind(candidate));
        }
        if groups.resolved {
            put(&mut row[table::RESOLVED], self.resolved.of(conflict));
        }
        if groups.agent_conflicts {
            put(&mut row[table::AGENT_CONFLICTS], self.involvement.of(conflict));
        }
        if groups.costs {
            put(&mut row[table::COSTS], self.costs.of(conflict));
        }
        if groups.mdd_widths {
            put(&mut row[table::MDD_WIDTHS], mdd_widths(node, conflict));
        }
        if groups.dependency_weight {
            put(&mut row[table::DEPENDENCY_WEIGHT], [node.pair_weight(conflict.agents)]);
        }
        if groups.symmetry {
            put(
                &mut row[table::SYMMETRY],
                [SplitKind::Target, SplitKind::Corridor, SplitKind::Rectangle]
                    .map(|kind| candidate.kind == kind),
            );
        }
        if groups.dependencies {
            put(&mut row[table::DEPENDENCIES], self.dependencies.of(conflict));
        }
        if groups.nearby_conflicts || groups.nearby_agents || groups.nearby_vertices {
            let around = self.neighbourhoods.around(node.graph(), conflict);
            if groups.nearby_conflicts {
                let counts = self.conflicts.count(around.neighbours, conflict.step);
                put(&mut row[table::CONFLICTS_IN_SPACE_TIME], counts.in_space_time);
                put(&mut row[table::CONFLICTS_IN_SPACE], counts.in_space);
            }
            if groups.nearby_agents {
                let counts = self.agents.count(node, around.neighbours, conflict.step);
                put(&mut row[table::AGENTS_IN_SPACE_TIME], counts);
            }
            if groups.nearby_vertices {
                put(&mut row[table::VERTICES_IN_SPACE], around.rings);
            }
        }
    }
}

fn put<T: Into<f64>, const N: usize>(columns: &mut [f64], values: [T; N]) {
    columns.copy_from_slice(&values.map(Into::into));
}

/// Features 1 to 5.
fn kind(&Candidate { conflict, cardinality, .. }: &Candidate) -> [bool; 5] {
    let is = |class| cardinality == class;
    let swap = conflict.is_swap();
    [swap, !swap, is(Cardinality::Full), is(Cardinality::Semi), is(Cardinality::Non)]
}

/// Features 52 to 61.
fn mdd_widths(node: &dyn NodeView, conflict: &Conflict) -> [u32; 10] {
    let mut widths = [0; 10];
    for (pair, offset) in widths.chunks_exact_mut(2).zip(-2..=2) {
        if let Some(level) = conflict.step.checked_add_signed(offset) {
            let [a, b] = conflict.agents.map(|agent| node.mdd_width(agent, level));
            pair.copy_from_slice(&[a.min(b), a.max(b)]);
        }
    }
    widths
}
