//! `clearway view`

use std::io::Write;
use std::path::PathBuf;

use super::input::{self, Input};
use super::output;
use super::page::Page;
use crate::api::proto;

#[derive(clap::Args)]
pub struct Args {
    /// The plan, as `solve --json` prints it [default: the request's paths, or none]
    #[arg(long, value_name = "FILE")]
    plan: Option<PathBuf>,
    /// Where to write the page
    #[arg(long, short, value_name = "FILE", default_value = "plan.html")]
    out: PathBuf,
    #[command(flatten)]
    input: Input,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let (proto::ValidateRequest { problem, paths }, map) = args.input.read()?;
    let plan = match &args.plan {
        Some(path) => input::read_answer(path)?,
        None => proto::SolveResponse { paths, ..Default::default() },
    };
    Page::new("--out", &args.out, problem.as_ref(), map.as_ref())?.saved(&plan)?;
    output::print(|out| writeln!(out, "Open {} in a browser.", args.out.display()))
}
