//! `clearway view`

use std::io::Write;
use std::path::PathBuf;

use crate::api::proto;
use crate::cli::input::{self, GuidanceFlag, ProblemFlags};
use crate::cli::output;
use crate::cli::output::page::Page;

#[derive(clap::Args)]
pub struct ViewArgs {
    /// The plan, as `solve --json` prints it [default: the request's paths, or none]
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Where to write the page
    #[arg(long, short, value_name = "FILE", default_value = "plan.html")]
    out: PathBuf,
    #[command(flatten)]
    guidance: GuidanceFlag,
    #[command(flatten)]
    input: ProblemFlags,
}

pub fn run(args: ViewArgs) -> anyhow::Result<()> {
    let (request, map) = args.input.read::<proto::ValidateRequest>(|request| &mut request.problem)?;
    let plan = match &args.plan {
        Some(path) => input::read_answer(path)?,
        None => proto::SolveResponse { paths: request.paths, ..Default::default() },
    };
    let mut page = Page::new("--out", &args.out, request.problem.as_ref(), map.as_ref())?;
    page.guidance = args.guidance.on(page.map())?;
    page.saved(&plan)?;
    output::print(|out| writeln!(out, "Open {} in a browser.", args.out.display()))
}
