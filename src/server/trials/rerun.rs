//! Shadow mode: solves an answered call again with its own selector and with another, and compares the two.
//!
//! The call's own run is no fair match for a later one, which finds warm caches and an idle machine.

use std::cmp::Ordering;
use std::sync::Arc;
use std::time::{Duration, Instant};

use metrics::{counter, histogram};

use crate::api::answer;
use crate::budget::{Limit, Preemption};
use crate::cbs::select::Selection;
use crate::model::{Cost, Plan};
use crate::planner::{Outcome, Verdict};
use crate::server::Calls;
use crate::server::admission::Pool;
use crate::server::calls::Search;
use crate::server::telemetry::names::{SHADOW_RUNS, SHADOW_TIME};

/// Two proofs whose times differ by less than this factor are taken as the same.
const NOISE: f64 = 1.1;

pub struct Rerun {
    name: String,
    selection: Selection,
    search: Search,
    /// What the real call had, from when it got its worker.
    time: Duration,
}

/// How well one search did.
#[derive(Clone, Copy)]
struct Mark {
    is_proved: bool,
    cost: Option<Cost>,
    bound: Cost,
    nodes: u64,
    time: Duration,
}

impl Rerun {
    /// For a search that began at `began`, if a shadow drew it.
    pub fn of(search: &Search, began: Instant) -> Option<Self> {
        let (name, selection) = search.shadow.clone()?;
        let time = search.deadline.saturating_duration_since(began);
        Some(Self { name, selection, search: search.clone(), time })
    }

    /// Runs in the background if a worker is idle, until a real call wants it.
    pub fn start(self, calls: &Arc<Calls>, pool: &Arc<Pool>, map: String) {
        let labels = [("shadow", self.name.clone()), ("map", map.clone())];
        let count = move |result: &str| {
            counter!(SHADOW_RUNS, &[&labels[..], &[("result", result.into())]].concat()).increment(1);
        };
        let preemption = Arc::<Preemption>::default();
        let Some(worker) = pool.spare(Arc::clone(&preemption)) else { return count("skipped") };
        let (calls, selections) =
            (Arc::clone(calls), [self.search.options.selection.clone(), self.selection]);
        let [real_selector, selector] = selections.each_ref().map(answer::selector);
        let run_both = move || {
            let (first, mut marks) = (fastrand::usize(..2), [None; 2]);
            for side in [first, 1 - first] {
                let search = self.search.again(selections[side].clone(), self.time, Arc::clone(&preemption));
                marks[side] = Mark::of(&calls.solve(&search, None)?);
            }
            Ok(marks)
        };
        tokio::spawn(async move {
            let marks = worker.run(run_both).await;
            let marks = marks.inspect_err(|error| tracing::error!(error = error.to_string(), "shadow"));
            let Ok([Some(real), Some(mark)]) = marks else { return count("interrupted") };
            let result = match mark.compare(real) {
                Ordering::Less => "better",
                Ordering::Equal => "same",
                Ordering::Greater => "worse",
            };
            tracing::info!(
                shadow = self.name,
                map,
                result,
                selector,
                real_selector,
                seconds = mark.time.as_secs_f64(),
                real_seconds = real.time.as_secs_f64(),
                nodes = mark.nodes,
                real_nodes = real.nodes,
                "shadow"
            );
            if let Some(ratio) = mark.time_ratio(real) {
                histogram!(SHADOW_TIME, "shadow" => self.name, "map" => map).record(ratio);
            }
            count(result);
        });
    }
}

impl Mark {
    fn of(outcome: &Outcome) -> Option<Self> {
        let was_cut = matches!(outcome.limit(), Some(Limit::Load | Limit::Shutdown | Limit::Cancelled));
        (!was_cut).then(|| Self {
            is_proved: matches!(outcome.verdict, Verdict::Optimal(_) | Verdict::Infeasible(_)),
            cost: outcome.plan().map(Plan::sum_of_costs),
            bound: outcome.lower_bound,
            nodes: outcome.expanded_nodes,
            time: outcome.search_time,
        })
    }

    /// `None` also where neither search had a conflict to pick, as the selectors then played no part.
    fn time_ratio(self, other: Self) -> Option<f64> {
        let is_fair = self.is_proved && other.is_proved && self.nodes + other.nodes > 0;
        is_fair.then(|| self.time.div_duration_f64(other.time))
    }

    /// `Less` is better: a proof before none, then the faster proof, or a plan before none and the smaller gap.
    fn compare(self, other: Self) -> Ordering {
        let shortfall = |mark: Self| match mark.is_proved {
            true => 0,
            false => mark.cost.unwrap_or(Cost::MAX) - mark.bound,
        };
        match self.time_ratio(other) {
            Some(ratio) if ratio < 1.0 / NOISE => Ordering::Less,
            Some(ratio) if ratio > NOISE => Ordering::Greater,
            _ => shortfall(self).cmp(&shortfall(other)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proof_beats_a_plan_which_beats_a_bound() {
        let mark = |cost, bound, time| Mark {
            is_proved: cost == Some(bound),
            cost,
            bound,
            nodes: 1,
            time: Duration::from_millis(time),
        };
        let best_first = [
            mark(Some(9), 9, 50),
            mark(Some(9), 9, 99),
            mark(Some(9), 8, 1),
            mark(Some(9), 7, 1),
            mark(None, 9, 1),
        ];
        for pair in best_first.windows(2) {
            assert!(pair[0].compare(pair[1]).is_lt() && pair[1].compare(pair[0]).is_gt());
        }
        assert!(mark(Some(9), 9, 100).compare(mark(Some(9), 9, 105)).is_eq());
    }
}
