//! `clearway train`: learns a ranker for one map, or a general one from several.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use clap::builder::RangedU64ValueParser;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{flags, output};
use crate::formats::{self, ranker};
use crate::training::{self, Loss, Progress, Recipe, Site, Trained};

const MAX_COUNT: u64 = 1_000_000;

#[derive(clap::Args)]
pub struct Args {
    /// The map to train for. Repeat it for a general ranker
    #[arg(long = "map", value_name = "FILE", required = true)]
    maps: Vec<PathBuf>,

    /// Where to write the ranker [default: MAP.ranker.json, or general.ranker.json, in this folder]
    #[arg(long, short, value_name = "FILE", visible_alias = "output")]
    out: Option<PathBuf>,

    /// Agents in an instance: one count, or one for each map [default: by the map's size]
    #[arg(long, value_name = "K", value_delimiter = ',', value_parser = count_from(2))]
    agents: Vec<usize>,

    /// Training instances on each map
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = count_from(1))]
    instances: usize,

    /// Further instances on each map, to measure the ranker on
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = count_from(0))]
    test_instances: usize,

    /// Search nodes to sample for the fit
    #[arg(long, value_name = "N", default_value_t = 5000, value_parser = count_from(1))]
    nodes: usize,

    /// The most nodes to expand on one instance
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = count_from(1))]
    node_limit: usize,

    /// The most time to spend on one instance
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = parse_time)]
    time_limit: Duration,

    /// The weight of the loss against the size of the weights, as in SVMrank
    #[arg(short, long, default_value_t = 0.01, value_parser = parse_c)]
    c: f64,

    /// What a node's swapped pairs cost
    #[arg(long, value_enum, default_value_t = LossArg::Total)]
    loss: LossArg,

    /// Decides the instances and the sample
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    engine: flags::Engine,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum LossArg {
    /// Their number
    Total,
    /// Their share of the node's pairs
    Fraction,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let sites = args.sites()?;
    let out = args.out.clone().unwrap_or_else(|| {
        let name = if let [site] = &sites[..] { &site.name } else { "general" };
        format!("{name}.ranker.json").into()
    });
    check_destination(&out, &args.maps)?;

    let trained = train_with_progress(&ranker::name_of(&out), &sites, &args.recipe())?;
    ranker::write(&out, &trained.ranker)?;
    for warning in &trained.warnings {
        output::to_stderr(format_args!("warning: {warning}"));
    }
    output::print(|stdout| write!(stdout, "{}", report(&trained, &sites, &out)))
}

impl Args {
    fn sites(&self) -> anyhow::Result<Vec<Site>> {
        let (counts, maps) = (self.agents.len(), self.maps.len());
        ensure!(
            counts <= 1 || counts == maps,
            "--agents has {counts} counts for {maps} --map; give one count, or one for each map"
        );
        let site = |(index, path): (usize, &PathBuf)| {
            Ok(Site {
                name: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
                map: Arc::new(formats::read_map(path)?),
                agents: self.agents.get(index).or(self.agents.first()).copied(),
            })
        };
        self.maps.iter().enumerate().map(site).collect()
    }

    fn recipe(&self) -> Recipe {
        let policy = self.engine.policy();
        Recipe {
            settings: policy.settings,
            memory_limit: policy.memory_limit,
            instances: self.instances,
            test_instances: self.test_instances,
            nodes: self.nodes,
            node_limit: self.node_limit as u64,
            time_limit: self.time_limit,
            loss: match self.loss {
                LossArg::Total => Loss::Total,
                LossArg::Fraction => Loss::Fraction,
            },
            c: self.c,
            seed: self.seed,
        }
    }
}

/// Finds a bad `--out` before the training, not after it.
fn check_destination(out: &Path, maps: &[PathBuf]) -> anyhow::Result<()> {
    let shown = out.display();
    if let Ok(existing) = out.canonicalize() {
        let is_map = maps.iter().any(|map| map.canonicalize().is_ok_and(|map| map == existing));
        ensure!(!is_map, "--out {shown} would overwrite the map; name another file");
        ensure!(!existing.is_dir(), "--out {shown} is a folder; name a file in it");
    } else {
        let folder = out.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
        let cannot = || format!("--out {shown}: cannot write in {}", folder.display());
        ensure!(folder.is_dir(), "{}, which is not a folder", cannot());
        tempfile::tempfile_in(folder).with_context(cannot)?;
    }
    Ok(())
}

/// The bar is on standard error, and only if that is a terminal.
fn train_with_progress(name: &str, sites: &[Site], recipe: &Recipe) -> anyhow::Result<Trained> {
    let steps = sites.len() * (recipe.instances + recipe.test_instances) + 1;
    let style = ProgressStyle::with_template("{elapsed_precise} [{bar:30}] {pos}/{len} {wide_msg}")?;
    let bar = ProgressBar::new(steps as u64).with_style(style.progress_chars("=> "));
    let bar = bar.with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(250));
    let mut doing = "collecting";
    Ok(training::train(name, sites, recipe, &mut |progress| {
        bar.inc(1);
        bar.set_message(match progress {
            Progress::Instance { site, agents } => format!("{doing} on {site}, {agents} agents"),
            Progress::Fit { nodes } => {
                doing = "testing";
                format!("fitting to {nodes} nodes")
            }
        });
    })?)
}

fn report(trained: &Trained, sites: &[Site], out: &Path) -> String {
    let mut report = ranker::describe(&trained.ranker);
    if sites.len() > 1 && trained.tests.iter().any(Option::is_some) {
        report += "\nswapped pairs  top pick  nodes  map\n";
        for (site, test) in sites.iter().zip(&trained.tests) {
            let Some(test) = test else { continue };
            let (swapped, top_pick) = (100.0 * test.swapped_pairs, 100.0 * test.top_pick);
            report += &format!("{swapped:>12.1}%  {top_pick:>7.1}%  {:>5}  {}\n", test.nodes, site.name);
        }
    }
    report + &format!("\nWrote {0}. Try it with `clearway solve --ranker {0} ...`.\n", out.display())
}

fn count_from(least: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=MAX_COUNT)
}

fn parse_time(text: &str) -> anyhow::Result<Duration> {
    let time = flags::duration(text).map_err(anyhow::Error::msg)?;
    ensure!(!time.is_zero(), "it must be more than 0");
    Ok(time)
}

fn parse_c(text: &str) -> anyhow::Result<f64> {
    match text.parse() {
        Ok(c) if (1e-6..=1e6).contains(&c) => Ok(c),
        _ => bail!("it must be a number from 0.000001 to 1000000"),
    }
}
