//! Shadow mode: solves an answered call again with its own selector and with another, and compares the two.
//!
//! The call's own run cannot be compared, since a later one finds warm caches and an idle machine.

use std::cmp::Ordering;
use std::sync::Arc;
use std::time::{Duration, Instant};

use metrics::{counter, histogram};

use crate::api::{Error, answer};
use crate::budget::{Limit, Preemption};
use crate::cbs::select::Selection;
use crate::model::Cost;
use crate::planner::{Outcome, Verdict};
use crate::server::admission::Pool;
use crate::server::search::CheckedSearch;
use crate::server::telemetry::names::{SHADOW_RUNS, SHADOW_TIME};

/// Two proofs whose times differ by less than this factor are taken as the same.
const NOISE: f64 = 1.1;

pub struct ShadowRun {
    name: String,
    selection: Selection,
    search: CheckedSearch,
    /// The time that the real call had once it got its worker.
    time: Duration,
}

/// How well one search did.
#[derive(Clone, Copy)]
struct ShadowResult {
    is_proved: bool,
    cost: Option<Cost>,
    bound: Cost,
    nodes: u64,
    time: Duration,
}

impl ShadowRun {
    /// For a search that began at `began`, if a shadow sampled it.
    pub fn of(search: &CheckedSearch, began: Instant) -> Option<Self> {
        let (name, selection) = search.shadow.clone()?;
        let time = search.deadline.saturating_duration_since(began);
        Some(Self { name, selection, search: search.clone(), time })
    }

    /// Runs in the background if a worker is idle, until a real call wants it.
    pub fn start<F>(self, pool: &Arc<Pool>, map: String, solve: F)
    where
        F: Fn(&CheckedSearch) -> Result<Outcome, Error> + Send + 'static,
    {
        let labels = [("shadow", self.name.clone()), ("map", map.clone())];
        let count = move |result: &str| {
            counter!(SHADOW_RUNS, &[&labels[..], &[("result", result.into())]].concat()).increment(1);
        };
        let preemption = Arc::<Preemption>::default();
        let Some(worker) = pool.spare(Arc::clone(&preemption)) else { return count("skipped") };
        let selections = [self.search.options.selection.clone(), self.selection];
        let [real_selector, selector] = selections.each_ref().map(answer::selector);
        let run_both = move || {
            let (first, mut runs) = (fastrand::usize(..2), [None; 2]);
            for side in [first, 1 - first] {
                let search = self.search.again(selections[side].clone(), self.time, Arc::clone(&preemption));
                runs[side] = ShadowResult::of(&solve(&search)?);
            }
            Ok(runs)
        };
        tokio::spawn(async move {
            let runs = worker.run(run_both).await;
            let runs = runs.inspect_err(|error| tracing::error!(error = error.to_string(), "shadow"));
            let Ok([Some(real), Some(run)]) = runs else { return count("interrupted") };
            let result = match run.compare(real) {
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
                seconds = run.time.as_secs_f64(),
                real_seconds = real.time.as_secs_f64(),
                nodes = run.nodes,
                real_nodes = real.nodes,
                "shadow"
            );
            if let Some(ratio) = run.time_ratio(real) {
                histogram!(SHADOW_TIME, "shadow" => self.name, "map" => map).record(ratio);
            }
            count(result);
        });
    }
}

impl ShadowResult {
    fn of(outcome: &Outcome) -> Option<Self> {
        let was_cut = matches!(outcome.limit(), Some(Limit::Load | Limit::Shutdown | Limit::Cancelled));
        (!was_cut).then(|| Self {
            is_proved: matches!(outcome.verdict, Verdict::Optimal(_) | Verdict::Infeasible(_)),
            cost: outcome.cost,
            bound: outcome.lower_bound,
            nodes: outcome.expanded_nodes,
            time: outcome.search_time,
        })
    }

    /// `None` unless both proved their answer, and a conflict was picked so that the selectors mattered.
    fn time_ratio(self, other: Self) -> Option<f64> {
        let is_comparable = self.is_proved && other.is_proved && self.nodes + other.nodes > 0;
        is_comparable.then(|| self.time.div_duration_f64(other.time))
    }

    /// `Less` is better. Of two proofs, the faster wins. Otherwise the smaller gap does; no plan is worst.
    fn compare(self, other: Self) -> Ordering {
        let gap = |run: Self| match run.is_proved {
            true => Cost(0),
            false => run.cost.unwrap_or(Cost::MAX) - run.bound,
        };
        match self.time_ratio(other) {
            Some(ratio) if ratio < 1.0 / NOISE => Ordering::Less,
            Some(ratio) if ratio > NOISE => Ordering::Greater,
            _ => gap(self).cmp(&gap(other)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proof_beats_a_plan_which_beats_a_bound() {
        let run = |cost, bound, time| ShadowResult {
            is_proved: cost == Some(bound),
            cost,
            bound,
            nodes: 1,
            time: Duration::from_millis(time),
        };
        let best_first = [
            run(Some(Cost(9)), Cost(9), 50),
            run(Some(Cost(9)), Cost(9), 99),
            run(Some(Cost(9)), Cost(8), 1),
            run(Some(Cost(9)), Cost(7), 1),
            run(None, Cost(9), 1),
        ];
        for pair in best_first.windows(2) {
            assert!(pair[0].compare(pair[1]).is_lt() && pair[1].compare(pair[0]).is_gt());
        }
        assert!(run(Some(Cost(9)), Cost(9), 100).compare(run(Some(Cost(9)), Cost(9), 105)).is_eq());
    }
}
