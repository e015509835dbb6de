//! `clearway evaluate`: compares selectors on the same instances.

mod files;

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use files::EvaluationFiles;

use crate::cli::flags::{self, EngineFlags, JobsFlag, LayoutFlags};
use crate::cli::input::{FleetFlags, InstanceFlags, RobotFlags, selectors};
use crate::cli::output::{self, progress, scoreboard};
use crate::server::Catalogue;
use crate::training::{self, Comparison, Purpose, RunConfig};

const INSTANCES: usize = 25;

#[derive(clap::Args)]
pub struct EvaluateArgs {
    /// Selectors' names or rankers' files. Ratios are against the first
    #[arg(long, value_name = "SELECTOR", value_delimiter = ',')]
    #[arg(default_value = "cardinal,history,learned")]
    selectors: Vec<String>,
    /// A folder of rankers, used before the built-in ones, as by `serve`
    #[arg(long, value_name = "DIR")]
    rankers: Option<PathBuf>,
    /// Instances for each map and agent count [default: 25, or all the scenarios or requests]
    #[arg(long, value_name = "N", value_parser = flags::count_from(1))]
    instances: Option<usize>,
    /// For each search
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = flags::positive_duration)]
    time_limit: Duration,
    /// For each search, so that success and tree size repeat exactly
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    node_limit: Option<u64>,
    /// Decides the instances. No seed gives those of `train`
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The folder for the CSV tables and SVG plots
    #[arg(long, short, value_name = "DIR", default_value = "evaluation")]
    out: PathBuf,
    #[command(flatten)]
    jobs: JobsFlag,
    #[command(flatten)]
    sources: InstanceFlags,
    #[command(flatten)]
    layout: LayoutFlags,
    #[command(flatten)]
    fleet: FleetFlags,
    #[command(flatten)]
    engine: EngineFlags,
}

pub fn run(args: EvaluateArgs) -> anyhow::Result<()> {
    let config = args.engine.run_config(&args.jobs, args.time_limit, args.seed);
    let config = RunConfig { node_limit: args.node_limit.unwrap_or(u64::MAX), ..config };
    let comparisons = args.comparisons(&config)?;
    // Checked first, so that no result is lost.
    let writable = std::fs::create_dir_all(&args.out).and_then(|()| tempfile::tempfile_in(&args.out));
    writable.with_context(|| format!("--out {}: cannot write in this folder", args.out.display()))?;

    let are_drawn = comparisons.iter().any(|comparison| comparison.site.capacity().is_some());
    let count = args.instances.unwrap_or(if are_drawn { INSTANCES } else { usize::MAX });
    let steps =
        comparisons.iter().map(|comparison| comparison.site.supply(Purpose::Evaluation).min(count)).sum();
    let (selectors, instances) =
        (output::count(args.selectors.len(), "selector"), output::count(steps, "instance"));
    let doing = format!("Running {selectors} on {instances}, {} at a time.", config.jobs);
    let bar = progress::stage(&doing, Some(steps));
    let results = training::race(&comparisons, Purpose::Evaluation, count, &config, || bar.inc(1))?;
    drop(bar);

    let (labels, boards) =
        (selectors::labels(&args.selectors), scoreboard::boards(&comparisons, &results, config.time_limit));
    output::print(|out| scoreboard::write(out, &labels, &boards, config.time_limit))?;
    let files =
        EvaluationFiles { labels: &labels, comparisons: &comparisons, results: &results, boards: &boards };
    let names = files.write(&args.out, config.time_limit)?;
    output::print(|out| writeln!(out, "Wrote {} in {}.", names.join(", "), args.out.display()))
}

impl EvaluateArgs {
    fn comparisons(&self, config: &RunConfig) -> anyhow::Result<Vec<Comparison>> {
        let rankers = self.rankers.as_deref().map(crate::server::read_rankers).transpose()?;
        let catalogue = Catalogue::builtin().with_rankers(rankers.unwrap_or_default());
        let mut comparisons: Vec<Comparison> = Vec::new();
        for site in self.sources.for_evaluation(RobotFlags { layout: &self.layout, fleet: &self.fleet })? {
            // Once for each map, so that no warning comes twice.
            let is_same_map = |last: &&Comparison| last.site.map.fingerprint() == site.map.fingerprint();
            let selections = match comparisons.last().filter(is_same_map) {
                Some(last) => last.selections.clone(),
                None => {
                    let resolve = |text: &String| selectors::resolve(text, &site, config.engine, &catalogue);
                    self.selectors.iter().map(resolve).collect::<Result<_, _>>().context("--selectors")?
                }
            };
            comparisons.push(Comparison { site, selections });
        }
        Ok(comparisons)
    }
}
