//! The flags of `clearway train`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::cbs::Settings;
use crate::cbs::select::Selection;
use crate::cli::flags::{self, EngineFlags, JobsFlag, LayoutFlags, count_from};
use crate::cli::input::shift::{self, ShiftFlags};
use crate::cli::input::{FleetFlags, GuidanceFlag, InstanceFlags};
use crate::training::{Defaults, FeatureSet, FitConfig, Loss, SvmKernel};

/// On a budget. Further ones gain little.
pub const MOST_TRIALS: usize = 50_000;

const NODES: usize = 5000;
const NODES_ON_BUDGET: usize = 20_000;

#[derive(clap::Args)]
pub struct TrainArgs {
    /// Where to write the ranker [default: MAP.ranker.json, or general.ranker.json for several maps]
    #[arg(long, short, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Within this time, such as 5m: train a ranker and guidance, race each, and say what to deploy
    #[arg(long, value_name = "TIME", value_parser = flags::positive_duration)]
    pub budget: Option<Duration>,
    /// What to train [default: both on a budget for one map, unless under --preset paper; else a ranker]
    #[arg(long, value_name = "PART", value_delimiter = ',')]
    pub parts: Vec<TrainedPart>,
    /// Go on from the rankers and guidance in these files and folders, such as those of several shards
    #[arg(long, value_name = "PATH", num_args = 1.., conflicts_with_all = ["data", "export"])]
    pub from: Vec<PathBuf>,
    /// The most pairs of searches, or of shifts, to tune on [default: what --budget allows, or else none]
    #[arg(long, value_name = "N", value_parser = count_from(0), conflicts_with = "data")]
    pub trials: Option<usize>,
    /// The sizes of fleet to learn guidance for [default: that recorded, or that at which traffic is the limit]
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = shift::fleet_size())]
    pub robots: Vec<usize>,
    /// Learn guidance from this CSV of a shift's tasks, as `simulate --tasks` reads it
    #[arg(long, value_name = "FILE", conflicts_with = "stations")]
    pub shift_tasks: Option<PathBuf>,
    /// The current choice, which the new ranker races: a selector or a ranker's file [default: the server's]
    #[arg(long, value_name = "SELECTOR", requires = "budget")]
    pub against: Option<String>,
    /// The most instances or shifts to race on, for each map
    #[arg(long, value_name = "N", default_value_t = 1000, requires = "budget", value_parser = count_from(1))]
    pub race_instances: usize,
    /// Decides the instances and the sample
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    pub jobs: JobsFlag,
    #[command(flatten)]
    pub guidance: GuidanceFlag,
    #[command(flatten)]
    pub sources: InstanceFlags,
    #[command(flatten)]
    pub layout: LayoutFlags,
    #[command(flatten)]
    pub fleet: FleetFlags,
    #[command(flatten)]
    pub shift: ShiftFlags,
    #[command(flatten)]
    pub collecting: CollectFlags,
    #[command(flatten)]
    pub fitting: FitFlags,
    #[command(flatten)]
    pub engine: EngineFlags,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum TrainedPart {
    Ranker,
    Guidance,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Collecting")]
pub struct CollectFlags {
    /// Training instances on each map [default: 100; all the requests; what --budget allows]
    #[arg(long, value_name = "N", value_parser = count_from(1))]
    pub instances: Option<usize>,
    /// Further instances on each map, to measure the ranker on [default: 20, or 0 with --test-data]
    #[arg(long, value_name = "N", value_parser = count_from(0))]
    pub test_instances: Option<usize>,
    /// The teacher [default: lookahead-product, or lookahead-bound under --preset paper]
    #[arg(long, value_name = "NAME", value_parser = oracles())]
    pub oracle: Option<Selection>,
    /// Search by this selector or ranker's file, and have the oracle only label its nodes
    #[arg(long, value_name = "SELECTOR")]
    pub follow: Option<String>,
    /// The most nodes to expand on one instance [default: by the engine]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub node_limit: Option<u64>,
    /// The most nodes to take from one instance, at random among those expanded [default: by the engine]
    #[arg(long, value_name = "N", value_parser = count_from(1))]
    pub nodes_per_instance: Option<usize>,
    /// The most time to spend on one instance [default: 5s, or a hundredth of --budget]
    #[arg(long, value_name = "TIME", value_parser = flags::positive_duration)]
    pub time_limit: Option<Duration>,
    /// Write the data in SVMrank's format. Unless --out is given too, nothing is fitted
    #[arg(long, value_name = "FILE")]
    pub export: Option<PathBuf>,
    /// Collect only the I-th of every N instances, from 1/N to N/N
    #[arg(long, value_name = "I/N", requires = "export", value_parser = shard)]
    pub shard: Option<(usize, usize)>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Fitting")]
pub struct FitFlags {
    /// Fit to these files in SVMrank's format, and collect nothing
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["InstanceFlags", "FleetFlags", "CollectFlags", "budget"])]
    pub data: Vec<PathBuf>,
    /// Measure the ranker on these files
    #[arg(long, value_name = "FILE", num_args = 1..)]
    pub test_data: Vec<PathBuf>,
    /// Names, numbers, ranges, all, paper, appendix, or its groups: cardinality, frequency, involvement,
    /// delay, dependency. A minus leaves one out: appendix,-delay [default: the engine's, or those of --data]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    pub features: Option<FeatureSet>,
    /// How the features combine
    #[arg(long, value_enum, default_value_t = SvmKernel::Linear)]
    kernel: SvmKernel,
    /// Nodes to sample for the fit, in equal shares for the maps [default: 5000, or 20000 with --budget]
    #[arg(long, value_name = "N", value_parser = count_from(1))]
    nodes: Option<usize>,
    /// The weight of the loss against the size of the weights, as in SVMrank [default: by the engine]
    #[arg(short, long, value_parser = parse_c)]
    c: Option<f64>,
    /// What a node's swapped pairs cost [default: by the engine]
    #[arg(long, value_enum)]
    loss: Option<Loss>,
}

impl TrainArgs {
    pub fn nodes(&self) -> usize {
        self.fitting.nodes.unwrap_or(if self.budget.is_some() { NODES_ON_BUDGET } else { NODES })
    }

    /// On the paper's engine a ranker is tuned only on request.
    pub fn ranker_trials(&self, engine: Settings) -> usize {
        self.trials.unwrap_or(if self.budget.is_some() && !engine.is_paper() { MOST_TRIALS } else { 0 })
    }

    pub fn fit_config(&self, engine: Settings, features: &[usize]) -> Result<FitConfig, String> {
        let (FitFlags { kernel, c, loss, .. }, defaults) = (&self.fitting, Defaults::of(engine));
        let (loss, c) = (loss.unwrap_or(defaults.loss), c.unwrap_or(defaults.c));
        let terms = kernel.terms(features)?;
        Ok(FitConfig { engine, terms, loss, c, nodes: self.nodes(), seed: self.seed })
    }

    /// The files that the command reads, and so must not write.
    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.sources.files().chain(&self.fitting.data).chain(&self.fitting.test_data).chain(&self.shift_tasks)
    }
}

fn oracles() -> impl TypedValueParser<Value = Selection> {
    let names = Selection::rule_names().filter(|name| name.starts_with("lookahead-"));
    PossibleValuesParser::new(names).try_map(|name| Selection::rule(&name).ok_or("not a rule"))
}

/// The first instance, from 0, and the step to the next.
fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    match text.split_once('/').map(|(index, count)| (index.parse::<usize>(), count.parse())) {
        Some((Ok(index @ 1..), Ok(step))) if index <= step => Ok((index - 1, step)),
        _ => Err("give I/N with I from 1 to N, such as 2/8"),
    }
}

fn parse_c(text: &str) -> Result<f64, &'static str> {
    let c = text.parse().ok().filter(|c| (1e-6..=1e6).contains(c));
    c.ok_or("it must be a number from 0.000001 to 1000000")
}
