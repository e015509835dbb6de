//! `clearway rank`

use std::path::PathBuf;

use anyhow::ensure;

use crate::api::proto;
use crate::cli::backend::{Backend, BackendFlags, SelectorFlags};
use crate::cli::flags::EngineFlags;
use crate::cli::input::{self, ProblemFlags};
use crate::cli::output::page::ViewFlag;
use crate::cli::output::{self, summary};

#[derive(clap::Args)]
pub struct RankArgs {
    /// The paths, as `solve --json` prints them [default: each agent's shortest path]
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Give each conflict's features in the JSON
    #[arg(long, requires = "json")]
    features: bool,
    #[command(flatten)]
    input: ProblemFlags,
    #[command(flatten)]
    selector: SelectorFlags,
    #[command(flatten)]
    engine: EngineFlags,
    #[command(flatten)]
    backend: BackendFlags,
    #[command(flatten)]
    page: ViewFlag,
}

pub fn run(args: RankArgs) -> anyhow::Result<()> {
    let (mut request, map) = args.input.read::<proto::RankRequest>(|request| &mut request.problem)?;
    let (prints_features, prints_paths) = (request.include_features || args.features, request.include_paths);
    request.include_paths |= args.page.view.is_some();
    request.include_features = prints_features || args.page.view.is_some();
    if let Some(path) = &args.plan {
        request.paths = input::read_answer(path)?.paths;
        ensure!(!request.paths.is_empty(), "{}: the plan has no paths", path.display());
    }
    let page = args.page.page(request.problem.as_ref(), map.as_ref(), args.backend.is_remote())?;
    let mut response = Backend::new(
        &args.backend,
        &args.input,
        map,
        args.selector.clone(),
        &Default::default(),
        &args.engine,
    )?
    .rank(request)?;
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
    output::answer(&response, args.backend.json, |out, response| summary::rank(out, response, 20))
}
