//! `clearway evaluate`: compares selectors on the same instances.

mod files;

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;

use super::flags::{self, Engine, Jobs, Reading};
use super::sites::Sources;
use super::{output, progress, scoreboard, selectors};
use crate::server::Catalogue;
use crate::training::{self, Heat, Purpose, Rig};

const INSTANCES: usize = 25;

#[derive(clap::Args)]
pub struct Args {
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
    jobs: Jobs,
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    engine: Engine,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let rig = args.engine.rig(&args.jobs, args.time_limit, args.seed);
    let rig = Rig { node_limit: args.node_limit.unwrap_or(u64::MAX), ..rig };
    let heats = args.heats(&rig)?;
    // Before the work, not after it.
    let writable = std::fs::create_dir_all(&args.out).and_then(|()| tempfile::tempfile_in(&args.out));
    writable.with_context(|| format!("--out {}: cannot write in this folder", args.out.display()))?;

    let are_drawn = heats.iter().any(|heat| heat.site.capacity().is_some());
    let count = args.instances.unwrap_or(if are_drawn { INSTANCES } else { usize::MAX });
    let steps = heats.iter().map(|heat| heat.site.supply(Purpose::Evaluation).min(count)).sum();
    let (selectors, instances) =
        (output::count(args.selectors.len(), "selector"), output::count(steps, "instance"));
    let bar =
        progress::stage(&format!("Running {selectors} on {instances}, {} at a time.", rig.jobs), Some(steps));
    let results = training::race(&heats, Purpose::Evaluation, count, &rig, || bar.inc(1))?;
    drop(bar);

    let (labels, boards) =
        (selectors::labels(&args.selectors), scoreboard::boards(&heats, &results, rig.time_limit));
    output::print(|out| scoreboard::write(out, &labels, &boards, rig.time_limit))?;
    let report = files::Report { labels: &labels, heats: &heats, results: &results, boards: &boards };
    let names = report.write(&args.out, rig.time_limit)?;
    output::print(|out| writeln!(out, "Wrote {} in {}.", names.join(", "), args.out.display()))
}

impl Args {
    fn heats(&self, rig: &Rig) -> anyhow::Result<Vec<Heat>> {
        let rankers = self.rankers.as_deref().map(crate::server::read_rankers).transpose()?;
        let catalogue = Catalogue::builtin().with_rankers(rankers.unwrap_or_default());
        let mut heats: Vec<Heat> = Vec::new();
        for site in self.sources.for_evaluation(&self.reading.settings())? {
            // Once for each map, so that no warning comes twice.
            let selections =
                match heats.last().filter(|last| last.site.map.fingerprint() == site.map.fingerprint()) {
                    Some(last) => last.selections.clone(),
                    None => {
                        let resolve = |text: &String| selectors::resolve(text, &site, rig.engine, &catalogue);
                        self.selectors.iter().map(resolve).collect::<Result<_, _>>().context("--selectors")?
                    }
                };
            heats.push(Heat { site, selections });
        }
        Ok(heats)
    }
}
