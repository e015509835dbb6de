//! `clearway validate`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::ensure;

use crate::api::proto;
use crate::cli::backend::{Backend, BackendFlags, SelectorFlags};
use crate::cli::flags::EngineFlags;
use crate::cli::input::{self, ProblemFlags};
use crate::cli::output::page::ViewFlag;
use crate::cli::output::{self, summary};

#[derive(clap::Args)]
pub struct ValidateArgs {
    /// The plan, as `solve --json` prints it. Needed unless the request has paths
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    #[command(flatten)]
    input: ProblemFlags,
    #[command(flatten)]
    backend: BackendFlags,
    #[command(flatten)]
    page: ViewFlag,
}

pub fn run(args: ValidateArgs) -> anyhow::Result<ExitCode> {
    let (mut request, map) = args.input.read::<proto::ValidateRequest>(|request| &mut request.problem)?;
    match &args.plan {
        Some(path) => request.paths = input::read_answer(path)?.paths,
        None => ensure!(!request.paths.is_empty(), "there is no plan to check; give --plan FILE"),
    }
    let page = args.page.page(request.problem.as_ref(), map.as_ref(), args.backend.is_remote())?;
    let page = page.map(|page| (page, request.paths.clone()));
    let response = Backend::new(
        &args.backend,
        &args.input,
        map,
        SelectorFlags::default(),
        &Default::default(),
        &EngineFlags::default(),
    )?
    .validate(request)?;
    output::answer(&response, args.backend.json, summary::validate)?;
    page.map_or(Ok(()), |(page, paths)| page.validated(&paths, &response))?;
    Ok(if response.violations.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
