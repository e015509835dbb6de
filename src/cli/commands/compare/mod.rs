//! `clearway compare`: reads the servers' metrics, and says which arm of each experiment is better.

mod duel;
mod report;
mod scrape;

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, bail, ensure};
use duel::Duel;

use crate::cli::output;
use crate::formats::arm_metrics::{self, ArmMetrics};
use crate::formats::excerpt;

const USUAL_CONTROL: &str = "control";

#[derive(clap::Args)]
pub struct CompareArgs {
    /// Each server's page of metrics, once: an http:// address, a file, or - for standard input
    #[arg(value_name = "METRICS", default_value = "http://127.0.0.1:9464/metrics")]
    sources: Vec<String>,
    /// The arm that the others are held against [default: "control", or else the first by name]
    #[arg(long, value_name = "ARM")]
    control: Option<String>,
    /// Arms are level once they are shown to differ by less than this
    #[arg(long, value_name = "PERCENT", default_value = "5", value_parser = percent)]
    tolerance: f64,
}

pub fn run(args: CompareArgs) -> anyhow::Result<()> {
    let experiments = read(&args.sources)?;
    ensure!(
        !experiments.is_empty(),
        "the metrics have no experiment; a server needs [[experiments]] in its config file, and calls that name no selector"
    );
    if let Some(control) = &args.control
        && !experiments.values().any(|metrics| arms(metrics).contains(control.as_str()))
    {
        bail!("--control: no experiment has samples of an arm {}", excerpt(control));
    }
    for (name, metrics) in &experiments {
        warnings(metrics)
            .for_each(|warning| output::warn(format_args!("experiment {}: {warning}", excerpt(name))));
    }
    output::print(|out| {
        for (name, metrics) in &experiments {
            let mut rivals = arms(metrics);
            let named =
                args.control.as_deref().into_iter().chain([USUAL_CONTROL]).find_map(|arm| rivals.take(arm));
            let control = named.or_else(|| rivals.pop_first()).unwrap_or_default();
            let duels =
                rivals.iter().map(|arm| Duel::new(metrics, [control, arm], rivals.len(), args.tolerance));
            report::experiment(out, [name, control], &Vec::from_iter(duels), args.tolerance)?;
        }
        report::footer(out)
    })
}

/// By experiment.
fn read(sources: &[String]) -> anyhow::Result<BTreeMap<String, ArmMetrics>> {
    let mut experiments = BTreeMap::<_, ArmMetrics>::new();
    for (index, source) in sources.iter().enumerate() {
        ensure!(
            !sources[..index].contains(source),
            "{source} is given twice, so its calls would count twice"
        );
        for (series, moments) in arm_metrics::parse(&scrape::page(source)?).with_context(|| source.clone())? {
            *experiments.entry(series.1.experiment.clone()).or_default().entry(series).or_default() +=
                moments;
        }
    }
    Ok(experiments)
}

fn arms(metrics: &ArmMetrics) -> BTreeSet<&str> {
    metrics.keys().map(|(_, labels)| labels.arm.as_str()).collect()
}

/// What would make a verdict mislead.
fn warnings(metrics: &ArmMetrics) -> impl Iterator<Item = String> {
    let mut selectors = BTreeMap::<_, BTreeSet<_>>::new();
    for (_, labels) in metrics.keys().filter(|(_, labels)| labels.map != "inline") {
        selectors.entry((&labels.arm, &labels.map)).or_default().insert((
            &labels.selector,
            &labels.version,
            &labels.guidance,
        ));
    }
    let changed =
        selectors.into_iter().filter(|(_, selectors)| selectors.len() > 1).map(|((arm, map), _)| {
            let [arm, map] = [arm, map].map(|name| excerpt(name));
            format!(
                "arm {arm} has had more than one selector or guidance on map {map}; rename the experiment to begin again"
            )
        });
    let keyed = metrics.keys().any(|(_, labels)| labels.is_keyed).then(|| {
        "some calls had an experiment_key; if many share a key, a difference may be between callers and not arms".into()
    });
    changed.chain(keyed)
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let number =
        text.trim_end_matches('%').parse::<f64>().ok().filter(|number| (0.1..=100.0).contains(number));
    number.map(|number| number / 100.0).ok_or("give a percentage from 0.1 to 100")
}
