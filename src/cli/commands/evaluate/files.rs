//! The tables and plots of an evaluation.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use crate::api::answer;
use crate::cli::output::scoreboard::{self, Scoreboard};
use crate::formats::FileError;
use crate::formats::sheet::{self, SheetCell};
use crate::report::plot::{self, Axis, Panel};
use crate::training::{Comparison, Estimate, SelectorScore, Trial};

type Measure = (&'static str, fn(&SelectorScore) -> Option<Estimate>);

const MEASURES: [Measure; 7] = [
    ("success", |score| score.success),
    ("time_s", |score| score.time),
    ("selection_s", |score| score.selection_time),
    ("nodes", |score| score.nodes),
    ("par10_s", |score| score.par10),
    ("speed", |score| score.speed),
    ("tree", |score| score.tree),
];

pub struct EvaluationFiles<'a> {
    pub labels: &'a [String],
    pub comparisons: &'a [Comparison],
    pub results: &'a [Vec<Trial>],
    pub boards: &'a [Scoreboard<'a>],
}

impl EvaluationFiles<'_> {
    /// Returns the names of the files.
    pub fn write(&self, folder: &Path, time_limit: Duration) -> Result<[&'static str; 4], FileError> {
        let names = ["summary.csv", "runs.csv", "success-by-agents.svg", "success-by-time.svg"];
        let [summary, runs, by_agents, by_time] = names.map(|name| folder.join(name));
        self.write_summary(&summary)?;
        self.write_runs(&runs)?;
        plot::write(&by_agents, Axis::Agents, self.labels, &self.panels(success_by_agents))?;
        let panels = self.panels(|trials, selector| success_by_time(trials, selector, time_limit));
        plot::write(&by_time, Axis::Seconds, self.labels, &panels)?;
        Ok(names)
    }

    fn write_summary(&self, path: &Path) -> Result<(), FileError> {
        let measures = MEASURES.map(|(name, _)| format!(" {name} {name}_low {name}_high")).concat();
        let header = format!("map agents selector instances solved solved_by_all{measures}");
        let mut rows = Vec::new();
        for Scoreboard { site, scores } in self.boards {
            let (map, agents) =
                site.map(|site| (site.name.clone(), scoreboard::agents(site))).unwrap_or_default();
            for (label, score) in self.labels.iter().zip(scores) {
                let mut row = Vec::from([&map, &agents, label].map(|text| SheetCell::Text(text.clone())));
                let counts = [score.instances, score.solved, score.common];
                row.extend(counts.map(|count| SheetCell::Number(Some(count as f64))));
                for estimate in MEASURES.map(|(_, of)| of(score)) {
                    let end = |side: usize| Some(estimate?.interval?[side]);
                    let value = estimate.map(|estimate| estimate.value);
                    row.extend([value, end(0), end(1)].map(SheetCell::Number));
                }
                rows.push(row);
            }
        }
        sheet::write(path, &Vec::from_iter(header.split(' ')), &rows)
    }

    fn write_runs(&self, path: &Path) -> Result<(), FileError> {
        let header = "map instance selector used agents solved time_s selection_s nodes lower_bound";
        let mut rows = Vec::new();
        for (comparison, trials) in self.comparisons.iter().zip(self.results) {
            for trial in trials {
                for ((label, selection), run) in
                    self.labels.iter().zip(&comparison.selections).zip(&trial.runs)
                {
                    let texts = [&comparison.site.name, &trial.instance, label, &answer::selector(selection)]
                        .map(Clone::clone);
                    let numbers = [
                        trial.agents as f64,
                        run.solved.into(),
                        run.time.as_secs_f64(),
                        run.selection_time.as_secs_f64(),
                        run.nodes as f64,
                        run.lower_bound.into(),
                    ];
                    let numbers = numbers.map(Some).map(SheetCell::Number);
                    rows.push(texts.map(SheetCell::Text).into_iter().chain(numbers).collect());
                }
            }
        }
        sheet::write(path, &Vec::from_iter(header.split(' ')), &rows)
    }

    /// One for each map, over all its agent counts.
    fn panels(&self, line: impl Fn(&[&Trial], usize) -> Vec<(f64, f64)>) -> Vec<Panel> {
        let comparisons: Vec<_> =
            self.comparisons.iter().map(|comparison| &comparison.site).zip(self.results).collect();
        let maps = comparisons.chunk_by(|(a, _), (b, _)| a.map.fingerprint() == b.map.fingerprint());
        maps.map(|comparisons| {
            let trials: Vec<_> = comparisons.iter().flat_map(|&(_, trials)| trials).collect();
            let lines = (0..self.labels.len()).map(|selector| line(&trials, selector)).collect();
            Panel { title: comparisons[0].0.name.clone(), lines }
        })
        .collect()
    }
}

fn success_by_agents(trials: &[&Trial], selector: usize) -> Vec<(f64, f64)> {
    let mut counts = BTreeMap::<usize, [f64; 2]>::new();
    for trial in trials {
        let [solved, all] = counts.entry(trial.agents).or_default();
        *solved += f64::from(trial.runs[selector].solved);
        *all += 1.0;
    }
    counts.into_iter().map(|(agents, [solved, all])| (agents as f64, solved / all)).collect()
}

/// A staircase: the share that each shorter time limit would have solved.
fn success_by_time(trials: &[&Trial], selector: usize, time_limit: Duration) -> Vec<(f64, f64)> {
    let runs = trials.iter().map(|trial| trial.runs[selector]);
    let mut times: Vec<_> = runs.filter(|run| run.solved).map(|run| run.time.min(time_limit)).collect();
    times.sort_unstable();
    let point = |time: Duration, solved: usize| (time.as_secs_f64(), solved as f64 / trials.len() as f64);
    let steps =
        times.iter().enumerate().flat_map(|(before, &time)| [point(time, before), point(time, before + 1)]);
    let start = times.is_empty().then(|| point(time_limit / 10, 0));
    start.into_iter().chain(steps).chain([point(time_limit, times.len())]).collect()
}
