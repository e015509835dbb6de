//! `clearway train`: learns a ranker and guidance for one map, or a general ranker from several.

mod args;
mod budget;
mod destination;
mod earlier;
mod guidance;
mod ranker;
mod session;
mod shifts;

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::ensure;
pub use args::TrainArgs;
use args::TrainedPart;
use budget::{Product, TrainingBudget};
use earlier::EarlierRuns;
use guidance::GuidanceTraining;

use crate::cli::input::{RobotFlags, SiteTraffic};
use crate::cli::output;
use crate::formats::FileError;

/// Of a budget for both parts. Guidance has the rest, and whatever the ranker leaves.
const RANKER_SHARE: f64 = 0.35;

pub fn run(args: TrainArgs) -> anyhow::Result<()> {
    let began = Instant::now();
    let config = args.engine.run_config(&args.jobs, Duration::ZERO, args.seed);
    for path in args.fitting.data.iter().chain(&args.fitting.test_data).filter(|path| *path != Path::new("-"))
    {
        path.metadata().map_err(|error| FileError::new(path, error))?;
    }
    if !args.fitting.data.is_empty() {
        wants_guidance(&args, None)?;
        return ranker::from_data(&args, &config);
    }
    let traffic = args.sources.for_training(RobotFlags { layout: &args.layout, fleet: &args.fleet })?;
    let earlier = EarlierRuns::read(&args.from)?;
    let guidance = wants_guidance(&args, Some(&traffic))?
        .then(|| GuidanceTraining::new(&args, &traffic, earlier.guidance));
    let guidance = guidance.transpose()?;
    let has_ranker = args.parts.contains(&TrainedPart::Ranker)
        || (args.parts.is_empty() && (guidance.is_none() || !traffic.sites.is_empty()));
    ensure!(
        !has_ranker || !traffic.sites.is_empty(),
        "--requests has only Drive streams, from which --budget learns guidance; a ranker needs Solve requests"
    );
    let is_named_as_guidance = args.out.as_deref().and_then(crate::formats::guidance::name_of).is_some();
    ensure!(
        !has_ranker || !is_named_as_guidance,
        "--out names the ranker's file, unless --parts is guidance"
    );

    let whole = TrainingBudget { began, budget: args.budget, product: Product::Guidance };
    let share = if guidance.is_some() { RANKER_SHARE } else { 1.0 };
    let product =
        if args.ranker_trials(config.engine) > 0 { Product::TunedRanker } else { Product::FittedRanker };
    let budget = TrainingBudget { product, ..whole.part(share) };
    // A site can have no search to learn from, and traffic all the same. So the ranker's failure waits.
    let of_ranker = if has_ranker {
        ranker::from_searches(&args, traffic.sites, &earlier.rankers, &budget)
    } else {
        Ok(None)
    };
    let of_ranker = match of_ranker {
        Err(error) if guidance.is_some() && error.is::<session::NothingToLearn>() => {
            Some(format!("Ranker: none was made. {error}"))
        }
        other => other?,
    };
    let of_guidance = guidance.map(|guidance| guidance.run(&whole, &config)).transpose()?;
    output::print(|out| {
        of_ranker.iter().chain(&of_guidance).try_for_each(|verdict| writeln!(out, "\n{verdict}"))
    })
}

/// Fails if a flag asks for guidance, and none can be made.
fn wants_guidance(args: &TrainArgs, traffic: Option<&SiteTraffic>) -> anyhow::Result<bool> {
    let has_flags = !args.robots.is_empty() || args.shift_tasks.is_some() || args.shift.stations.is_some();
    let is_asked = args.parts.contains(&TrainedPart::Guidance) || has_flags;
    let obstacle = match traffic {
        _ if !args.parts.is_empty() && !args.parts.contains(&TrainedPart::Guidance) => {
            "--parts leaves it out"
        }
        None => "--data only fits a ranker",
        _ if args.budget.is_none() => "that needs --budget",
        _ if args.collecting.export.is_some() && args.out.is_none() => "--export with no --out only collects",
        Some(traffic) if shifts::only_map(traffic).is_none() => "it is for one map, and there are several",
        _ => return Ok(is_asked || !args.engine.policy().settings.is_paper()),
    };
    ensure!(!is_asked, "the flags ask for guidance, but {obstacle}");
    Ok(false)
}
