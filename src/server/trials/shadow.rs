//! Shadow mode: solves an answered call again with its own selector and with another, and compares the two.
//!
//! The call's own run cannot be compared, since a later one finds warm caches and an idle machine.

use std::cmp::Ordering;
use std::sync::Arc;
use std::time::Instant;

use metrics::{counter, histogram};

use crate::api::{Error, answer};
use crate::budget::{Limit, Preemption};
use crate::model::Cost;
use crate::planner::{Outcome, Verdict};
use crate::server::admission::Pool;
use crate::server::call::Call;
use crate::server::search::CheckedSearch;
use crate::server::telemetry::names::{SHADOW_RUNS, SHADOW_TIME};

/// Two proofs whose times differ by less than this factor are taken as the same.
const NOISE: f64 = 1.1;

/// Repeats a search that began at `began`, if a shadow sampled it, with the time that it had from then.
/// Runs in the background if a worker is idle, until a real call wants it.
pub fn start_shadow<F>(mut search: CheckedSearch, began: Instant, pool: &Arc<Pool>, map: String, solve: F)
where
    F: Fn(&CheckedSearch) -> Result<Outcome, Error> + Send + 'static,
{
    let Some((name, selection)) = search.shadow.clone() else { return };
    let time = search.deadline.saturating_duration_since(began);
    let labels = [("shadow", name.clone()), ("map", map.clone())];
    let count = move |result: &str| {
        counter!(SHADOW_RUNS, &[&labels[..], &[("result", result.into())]].concat()).increment(1);
    };
    let preemption = Arc::<Preemption>::default();
    let Some(worker) = pool.spare(Arc::clone(&preemption)) else { return count("skipped") };
    let selections = [search.options.selection.clone(), selection];
    let [real_selector, selector] = selections.each_ref().map(answer::selector);
    let run_both = move || {
        let (first, mut runs) = (fastrand::usize(..2), [None, None]);
        for side in [first, 1 - first] {
            search.call = Call { memory: search.call.memory, preemption: preemption.clone(), ..Call::now() };
            search.deadline = search.call.deadline(time);
            search.options.selection = selections[side].clone();
            runs[side] = Some(solve(&search)?).filter(|outcome| !was_cut(outcome));
        }
        Ok(runs)
    };
    tokio::spawn(async move {
        let runs = worker.run(run_both).await;
        let runs = runs.inspect_err(|error| tracing::error!(error = error.to_string(), "shadow"));
        let Ok([Some(real), Some(run)]) = runs else { return count("interrupted") };
        let result = match compare(&run, &real) {
            Ordering::Less => "better",
            Ordering::Equal => "same",
            Ordering::Greater => "worse",
        };
        tracing::info!(
            shadow = name,
            map,
            result,
            selector,
            real_selector,
            seconds = run.search_time.as_secs_f64(),
            real_seconds = real.search_time.as_secs_f64(),
            nodes = run.expanded_nodes,
            real_nodes = real.expanded_nodes,
            "shadow"
        );
        if let Some(ratio) = time_ratio(&run, &real) {
            histogram!(SHADOW_TIME, "shadow" => name, "map" => map).record(ratio);
        }
        count(result);
    });
}

fn was_cut(run: &Outcome) -> bool {
    matches!(run.limit(), Some(Limit::Load | Limit::Shutdown | Limit::Cancelled))
}

fn is_proved(run: &Outcome) -> bool {
    matches!(run.verdict, Verdict::Optimal(_) | Verdict::Infeasible(_))
}

/// `None` unless both proved their answer, and a conflict was picked so that the selectors mattered.
fn time_ratio(run: &Outcome, other: &Outcome) -> Option<f64> {
    let is_comparable = is_proved(run) && is_proved(other) && run.expanded_nodes + other.expanded_nodes > 0;
    is_comparable.then(|| run.search_time.div_duration_f64(other.search_time))
}

/// `Less` is better. Of two proofs, the faster wins. Otherwise fewer deferrals do, and then the smaller gap. No
/// plan is worst.
fn compare(run: &Outcome, other: &Outcome) -> Ordering {
    let gap = |run: &Outcome| match is_proved(run) {
        true => (0, Cost(0)),
        false => (
            run.cost.map_or(usize::MAX, |_| run.deferred().len()),
            run.cost.unwrap_or(Cost::MAX) - run.lower_bound,
        ),
    };
    match time_ratio(run, other) {
        Some(ratio) if ratio < 1.0 / NOISE => Ordering::Less,
        Some(ratio) if ratio > NOISE => Ordering::Greater,
        _ => gap(run).cmp(&gap(other)),
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::model::{Plan, VertexId};

    #[test]
    fn a_proof_beats_a_plan_which_beats_a_bound() {
        let plan = Plan { paths: vec![Vec::from_iter((0..=9).map(VertexId))].into() };
        let run = |verdict, bound, time| Outcome {
            cost: (!matches!(verdict, Verdict::NoPlan(_))).then_some(Cost(9)),
            verdict,
            lower_bound: Cost(bound),
            expanded_nodes: 1,
            search_time: Duration::from_millis(time),
            selection_time: Duration::ZERO,
        };
        let proof = |time| run(Verdict::Optimal(plan.clone()), 9, time);
        let unproved = |bound| run(Verdict::Feasible(plan.clone(), None), bound, 1);
        let best_first =
            [proof(50), proof(99), unproved(8), unproved(7), run(Verdict::NoPlan(Limit::Time), 9, 1)];
        for pair in best_first.windows(2) {
            assert!(compare(&pair[0], &pair[1]).is_lt() && compare(&pair[1], &pair[0]).is_gt());
        }
        assert!(compare(&proof(100), &proof(105)).is_eq());
    }
}
