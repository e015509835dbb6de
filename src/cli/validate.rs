//! `clearway validate`

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::ensure;

use super::backend::{Backend, Selector, Target};
use super::flags::Engine;
use super::input::{self, Input};
use super::output::{self, Out, count};
use super::page::ViewFlag;
use crate::api::proto;

#[derive(clap::Args)]
pub struct Args {
    /// The plan, as `solve --json` prints it. Needed unless the request has paths
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    page: ViewFlag,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let (mut request, map) = args.input.read::<proto::ValidateRequest>()?;
    match &args.plan {
        Some(path) => request.paths = input::read_plan(path)?,
        None => ensure!(!request.paths.is_empty(), "there is no plan to check; give --plan FILE"),
    }
    let page = args.page.page(request.problem.as_ref(), map.as_ref(), args.target.is_remote())?;
    let page = page.map(|page| (page, request.paths.clone()));
    let response =
        Backend::new(&args.target, map, Selector::default(), &Engine::default())?.validate(request)?;
    output::answer(&response, args.target.json, summary)?;
    page.map_or(Ok(()), |(page, paths)| page.validated(&paths, &response))?;
    Ok(if response.violations.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn summary(out: &mut Out, response: &proto::ValidateResponse) -> io::Result<()> {
    if response.violations.is_empty() {
        return writeln!(out, "The plan is valid: sum of costs {}.", response.sum_of_costs);
    }
    writeln!(out, "The plan is not valid. Found {}:", count(response.violations.len(), "violation"))?;
    output::list(out, &response.violations, 20, |violation| violation.description.clone())
}
