//! What the trials of a race say of each selector.

use std::time::Duration;

use super::race::{Run, Trial};
use super::statistics::Estimate;

/// Fewer instances than this settle nothing: a bootstrap interval over them is too narrow.
const FEWEST_TO_JUDGE: usize = 10;

/// Times are in seconds. An estimate is `None` if no instance counts toward it.
#[derive(Clone, Debug)]
pub struct SelectorScore {
    pub instances: usize,
    pub solved: usize,
    pub success: Option<Estimate>,
    /// The instances that every selector solved. The next three are means over them, as in the paper.
    pub common: usize,
    pub time: Option<Estimate>,
    pub selection_time: Option<Estimate>,
    pub nodes: Option<Estimate>,
    /// The mean time, where an unsolved instance counts as ten time limits.
    pub par10: Option<Estimate>,
    /// The instances that this selector or the first solved.
    pub paired: usize,
    /// The first selector's time over this one's, on those. An unsolved instance counts as one time limit.
    pub speed: Option<Estimate>,
    /// This selector's nodes over the first's, where both solved.
    pub tree: Option<Estimate>,
}

impl SelectorScore {
    pub fn of(selector: usize, trials: &[&Trial], time_limit: Duration) -> Self {
        let pairs = trials.iter().map(|trial| (trial.runs[0], trial.runs[selector]));
        let common = trials.iter().filter(|trial| trial.runs.iter().all(|run| run.solved));
        let mean =
            |of: fn(&Run) -> f64| Estimate::mean(common.clone().map(|trial| of(&trial.runs[selector])));
        let charged = |run: Run, limits: f64| {
            let seconds = if run.solved { run.time.as_secs_f64() } else { limits * time_limit.as_secs_f64() };
            seconds.max(1e-9)
        };
        let either = pairs.clone().filter(|(first, run)| first.solved || run.solved);
        let both = pairs.clone().filter(|(first, run)| first.solved && run.solved);
        let solved = pairs.clone().filter(|(_, run)| run.solved).count();
        let speed = |(first, run)| charged(first, 1.0) / charged(run, 1.0);
        let tree = |(first, run): (Run, Run)| run.nodes.max(1) as f64 / first.nodes.max(1) as f64;
        Self {
            instances: trials.len(),
            solved,
            success: Estimate::share(solved, trials.len()),
            common: common.clone().count(),
            time: mean(|run| run.time.as_secs_f64()),
            selection_time: mean(|run| run.selection_time.as_secs_f64()),
            nodes: mean(|run| run.nodes as f64),
            par10: Estimate::mean(pairs.map(|(_, run)| charged(run, 10.0))),
            paired: either.clone().count(),
            speed: Estimate::geometric_mean(either.map(speed)),
            tree: Estimate::geometric_mean(both.map(tree)),
        }
    }
}

/// Whether a challenger should replace the first selector of its race.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Advice {
    Deploy,
    Slower,
    SolvesFewer,
    NoClearGain,
    TooFewInstances,
}

impl Advice {
    pub fn on(challenger: &SelectorScore, first: &SelectorScore) -> Self {
        let interval = challenger.speed.and_then(|speed| speed.interval);
        match interval.filter(|_| challenger.paired >= FEWEST_TO_JUDGE) {
            None => Self::TooFewInstances,
            Some([_, high]) if high < 1.0 => Self::Slower,
            Some([low, _]) if low <= 1.0 => Self::NoClearGain,
            Some(_) if challenger.solved < first.solved => Self::SolvesFewer,
            Some(_) => Self::Deploy,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each run takes a node a second, and fails at the limit of 100.
    fn scores(seconds: &[[u64; 2]]) -> [SelectorScore; 2] {
        let run =
            |nodes| Run { solved: nodes < 100, time: Duration::from_secs(nodes), nodes, ..Run::default() };
        let trial =
            |pair: &[u64; 2]| Trial { instance: String::new(), agents: 2, runs: pair.map(run).into() };
        let trials: Vec<_> = seconds.iter().map(trial).collect();
        [0, 1].map(|selector| SelectorScore::of(selector, &Vec::from_iter(&trials), Duration::from_secs(100)))
    }

    #[test]
    fn each_measure_counts_its_own_instances() {
        let [first, second] = scores(&[[8, 4], [32, 2], [100, 50], [100, 100]]);
        assert_eq!((first.solved, second.solved, second.common, second.paired), (2, 3, 2, 3));
        for (estimate, expected) in [
            (second.success, 0.75),
            (second.time, 3.0),
            (first.nodes, 20.0),
            (second.par10, 264.0),
            (second.speed, 4.0),
            (second.tree, 32f64.sqrt().recip()),
        ] {
            assert!((estimate.unwrap().value - expected).abs() < 1e-9, "{estimate:?} is not {expected}");
        }
    }

    #[test]
    fn only_a_clear_gain_is_worth_deploying() {
        for (seconds, expected) in [
            ([[4, 2], [9, 8]].repeat(10), Advice::Deploy),
            ([[2, 4], [8, 9]].repeat(10), Advice::Slower),
            ([[4, 2], [2, 4]].repeat(10), Advice::NoClearGain),
            ([[40, 2], [90, 100]].repeat(10), Advice::SolvesFewer),
            ([[4, 2], [100, 100]].repeat(9), Advice::TooFewInstances),
        ] {
            let [first, second] = scores(&seconds);
            assert_eq!(Advice::on(&second, &first), expected);
        }
    }
}
