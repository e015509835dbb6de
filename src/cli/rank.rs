//! `clearway rank`

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::ensure;

use super::backend::{Backend, Selector, Target};
use super::flags::Engine;
use super::input::{self, Input};
use super::output::{self, Out, count};
use super::page::ViewFlag;
use crate::api::proto::ranked_conflict::Cardinality;
use crate::api::{location, proto};

#[derive(clap::Args)]
pub struct Args {
    /// The paths, as `solve --json` prints them [default: each agent's shortest path]
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Give each conflict's features in the JSON
    #[arg(long, requires = "json")]
    features: bool,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    selector: Selector,
    #[command(flatten)]
    engine: Engine,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    page: ViewFlag,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (mut request, map) = args.input.read::<proto::RankRequest>()?;
    let (prints_features, prints_paths) = (request.include_features || args.features, request.include_paths);
    request.include_paths |= args.page.view.is_some();
    request.include_features = prints_features || args.page.view.is_some();
    if let Some(path) = &args.plan {
        request.paths = input::read_plan(path)?;
        ensure!(!request.paths.is_empty(), "{}: the plan has no paths", path.display());
    }
    let page = args.page.page(request.problem.as_ref(), map.as_ref(), args.target.is_remote())?;
    let mut response = Backend::new(&args.target, map, args.selector.clone(), &args.engine)?.rank(request)?;
    if let Some(page) = page {
        page.ranked(&response, args.selector.find(&response.selector).as_deref())?;
    }
    if !prints_paths {
        response.paths.clear();
    }
    if !prints_features {
        response.feature_names.clear();
        response.conflicts.iter_mut().for_each(|conflict| conflict.features.clear());
    }
    output::answer(&response, args.target.json, |out, response| summary(out, response, 20))
}

pub fn cardinality(conflict: &proto::RankedConflict) -> &'static str {
    match conflict.cardinality() {
        Cardinality::Cardinal => "cardinal",
        Cardinality::SemiCardinal => "semi-cardinal",
        Cardinality::NonCardinal => "non-cardinal",
        Cardinality::Unspecified => "",
    }
}

pub fn summary(out: &mut Out, response: &proto::RankResponse, shown: usize) -> io::Result<()> {
    if response.conflicts.is_empty() {
        return writeln!(out, "The paths have no conflicts.");
    }
    let conflicts = count(response.conflicts.len(), "conflict");
    writeln!(out, "{conflicts}, ranked by {}:", response.selector.escape_debug())?;
    writeln!(out, "  {:>9}  {:13}  {:>5}  conflict", "score", "cardinality", "step")?;
    output::list(out, &response.conflicts, shown, |conflict| {
        let cardinality = cardinality(conflict);
        let agents: Vec<_> = conflict.agent_ids.iter().map(|id| format!("{id:?}")).collect();
        let places: Vec<_> = conflict.locations.iter().map(location::describe).collect();
        let verb = if places.len() == 1 { "meet at" } else { "swap" };
        let (agents, places) = (agents.join(" and "), places.join(" and "));
        format!("{:9.3}  {cardinality:13}  {:5}  {agents} {verb} {places}", conflict.score, conflict.step)
    })
}
