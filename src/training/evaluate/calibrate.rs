//! Finds the agent count at which a map's instances are hard but can still be solved.

use super::race::{Comparison, race};
use crate::cbs::select::Selection;
use crate::planner::Fault;
use crate::training::{InstanceSource, Purpose, RunConfig};

/// Instances for each size that is tried.
const TRIALS: usize = 12;

/// The site with about the most agents at which `selection` solves half of the instances within the
/// time limit. `trying` is told each size. A site whose instances were given stays as it is.
pub fn hard_but_solvable(
    site: &InstanceSource,
    selection: &Selection,
    config: &RunConfig,
    mut trying: impl FnMut(usize),
) -> Result<InstanceSource, Fault> {
    let Some(capacity) = site.capacity() else { return Ok(site.clone()) };
    let sized = |agents| site.with_agents(&[agents]).unwrap_or_else(|_| site.clone());
    let agents = largest(site.agents()[1], capacity, |agents| {
        trying(agents);
        let comparison = Comparison { site: sized(agents), selections: vec![selection.clone()] };
        let trials = race(&[comparison], Purpose::Calibration, TRIALS, config, || {})?.concat();
        let solved = trials.iter().filter(|trial| trial.runs[0].solved).count();
        Ok((trials.len() == TRIALS).then_some(2 * solved >= TRIALS))
    })?;
    Ok(sized(agents))
}

/// Grows from `first` until a size is too hard, then bisects to within 5%, or until `is_easy` has no answer.
fn largest(
    first: usize,
    capacity: usize,
    mut is_easy: impl FnMut(usize) -> Result<Option<bool>, Fault>,
) -> Result<usize, Fault> {
    let (mut easy, mut hard, mut size) = (1, capacity + 1, first);
    while hard > easy + (easy / 20).max(1) {
        match is_easy(size)? {
            Some(true) => easy = size,
            Some(false) => hard = size,
            None if easy == 1 => return Ok(size),
            None => break,
        }
        size = if hard > capacity { (size + size.div_ceil(2)).min(capacity) } else { easy.midpoint(hard) };
    }
    Ok(easy.max(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_ends_just_below_the_threshold_from_either_side() {
        for threshold in [0, 2, 7, 30, 31, 250, 400, 1000] {
            let found = largest(30, 400, |size| Ok(Some(size <= threshold))).unwrap();
            let best = threshold.clamp(2, 400);
            assert!(found <= best && found >= best - best / 20, "{threshold}: {found}");
        }
    }

    #[test]
    fn out_of_time_it_takes_the_best_guess() {
        assert_eq!(largest(30, 400, |_| Ok(None)).unwrap(), 30);
        assert_eq!(largest(30, 400, |size| Ok((size < 50).then_some(true))).unwrap(), 45);
    }
}
