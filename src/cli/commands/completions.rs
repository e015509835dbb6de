//! `clearway completions`

use std::io::Write;

use clap_complete::Shell;

use crate::cli::output;

#[derive(clap::Args)]
pub struct CompletionsArgs {
    /// The shell that will run the script
    shell: Shell,
}

pub fn run(CompletionsArgs { shell }: CompletionsArgs, mut command: clap::Command) -> anyhow::Result<()> {
    // The generator panics if a write fails, and one to memory cannot.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "clearway", &mut script);
    output::print(|out| out.write_all(&script))
}
