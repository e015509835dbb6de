//! Runs several selectors on the same instances.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::site::Instance;
use super::{Purpose, Rig, Site, parallel};
use crate::cbs::select::Selection;
use crate::model::Cost;
use crate::planner::{Fault, Options, Planner, Verdict};

/// A site, and what the competitors' names mean on it.
pub struct Heat {
    pub site: Site,
    pub selections: Vec<Selection>,
}

/// One instance, with a run for each selector.
#[derive(Clone, Debug)]
pub struct Trial {
    pub instance: String,
    pub agents: usize,
    pub runs: Vec<Run>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Run {
    /// Whether it proved a plan optimal, or that there is none.
    pub solved: bool,
    pub time: Duration,
    pub selection_time: Duration,
    pub nodes: u64,
    pub lower_bound: Cost,
}

/// The trials of each heat, up to `count`. `tick` is called as each ends.
///
/// The heats take turns, and a run begins only if it can have its whole time limit, so the rig's deadline
/// favours no heat and no selector.
pub fn race(
    heats: &[Heat],
    purpose: Purpose,
    count: usize,
    rig: &Rig,
    mut tick: impl FnMut(),
) -> Result<Vec<Vec<Trial>>, Fault> {
    let rounds = heats.iter().map(|heat| heat.site.supply(purpose).min(count)).max().unwrap_or(0);
    let entries = (0..rounds)
        .flat_map(|index| (0..heats.len()).map(move |heat| (heat, index)))
        .filter(|&(heat, index)| index < heats[heat].site.supply(purpose))
        .flat_map(|(heat, index)| {
            let instance = Arc::new(heats[heat].site.instance(purpose, rig.seed, index));
            heats[heat].selections.iter().map(move |selection| (heat, Arc::clone(&instance), selection))
        })
        .take_while(|_| rig.has_time_for(rig.time_limit));
    let work = |(heat, instance, selection): (usize, Arc<Instance>, _)| {
        (heat, run(&instance, selection, rig), instance)
    };
    let (mut trials, mut runs) = (vec![Vec::new(); heats.len()], Vec::new());
    parallel::in_order(rig.jobs, entries, work, |(heat, run, instance)| {
        runs.push(run?);
        if runs.len() == heats[heat].selections.len() {
            let (agents, runs) = (instance.problem.agents.len(), std::mem::take(&mut runs));
            trials[heat].push(Trial { instance: instance.name.clone(), agents, runs });
            tick();
        }
        Ok(())
    })?;
    Ok(trials)
}

fn run(instance: &Instance, selection: &Selection, rig: &Rig) -> Result<Run, Fault> {
    // No cache, or the first selector would pay for the distance tables of the rest.
    let planner = Planner::new(0);
    let options = Options { selection: selection.clone(), ..rig.options(instance.seed) };
    let began = Instant::now();
    let outcome = planner.solve(&instance.problem, &options, &rig.budget())?;
    Ok(Run {
        solved: matches!(outcome.verdict, Verdict::Optimal(_) | Verdict::Infeasible(_)),
        time: began.elapsed(),
        selection_time: outcome.selection_time,
        nodes: outcome.expanded_nodes,
        lower_bound: outcome.lower_bound,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cbs::Settings;

    #[test]
    fn every_selector_meets_the_same_instances_and_none_starts_late() {
        let selections = vec![Selection::Cardinal, Selection::History, Selection::Cardinal];
        let heats =
            [6, 9].map(|agents| Heat { site: Site::pillars(9, agents), selections: selections.clone() });
        let rig = Rig::untimed(Settings::default(), 100_000);
        let results = race(&heats, Purpose::Evaluation, 5, &rig, || {}).unwrap();
        for (trials, agents) in results.iter().zip([6, 9]) {
            assert_eq!(trials.iter().map(|trial| trial.agents).collect::<Vec<_>>(), [agents; 5]);
            for Trial { runs, .. } in trials {
                assert!(runs.iter().all(|run| run.solved && run.lower_bound == runs[0].lower_bound));
                assert_eq!(runs[0].nodes, runs[2].nodes);
            }
        }
        let late = race(&heats, Purpose::Evaluation, 5, &rig.until(Some(Instant::now())), || {}).unwrap();
        assert!(late.iter().all(Vec::is_empty));
    }
}
