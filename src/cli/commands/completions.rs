//! `clearway completions`

use std::io::Write;

use clap_complete::Shell;

use crate::cli::output;

pub fn run(shell: Shell, mut command: clap::Command) -> anyhow::Result<()> {
    // The generator panics if a write fails, and one to memory cannot.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "clearway", &mut script);
    output::print(|out| out.write_all(&script))
}
