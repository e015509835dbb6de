//! The command line, one file a command.

mod backend;
mod config;
mod demo;
mod flags;
mod input;
mod inspect;
mod output;
mod rank;
mod remote;
mod serve;
mod solve;
mod train;
mod validate;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// The exit status for bad input, as clap gives for bad flags.
const BAD_INPUT: u8 = 2;

#[derive(Parser)]
#[command(name = "clearway", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// A TOML file of settings. Flags and CLEARWAY_* variables come before it
    #[arg(long, global = true, env = "CLEARWAY_CONFIG", value_name = "FILE", help_heading = "Settings")]
    config: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Start the service on a built-in warehouse, call it over gRPC, and show the result
    Demo,
    /// Run the gRPC service
    Serve(serve::Args),
    /// Plan paths for a fleet
    Solve(solve::Args),
    /// List the conflicts among paths, the one to resolve first on top
    Rank(rank::Args),
    /// Check a plan against its problem
    Validate(validate::Args),
    /// Train a ranker for a map
    Train(train::Args),
    /// Describe a map or a ranker
    Inspect(inspect::Args),
}

/// Runs the `clearway` command on this process's arguments, and gives its exit status.
pub fn run() -> ExitCode {
    let done = config::parse::<Cli>().and_then(|cli| match cli.command {
        Command::Demo => demo::run(),
        Command::Serve(args) => serve::run(args).map(|()| ExitCode::SUCCESS),
        Command::Solve(args) => solve::run(args),
        Command::Rank(args) => rank::run(args).map(|()| ExitCode::SUCCESS),
        Command::Validate(args) => validate::run(args),
        Command::Train(args) => train::run(args).map(|()| ExitCode::SUCCESS),
        Command::Inspect(args) => inspect::run(args).map(|()| ExitCode::SUCCESS),
    });
    done.unwrap_or_else(|error| {
        output::to_stderr(format_args!("error: {error:#}"));
        ExitCode::from(BAD_INPUT)
    })
}
