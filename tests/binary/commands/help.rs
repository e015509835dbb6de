//! What the binary says of itself: examples and completions.

use crate::support::*;

/// As `--help` lists them, so that a new one cannot be missed.
fn commands(site: &Site) -> Vec<String> {
    let help = site.run("--help").out;
    let lines = help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let names = lines.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let commands: Vec<_> = names.filter(|name| !["", "help"].contains(name)).map(String::from).collect();
    assert!(commands.len() >= 10, "{help}");
    commands
}

#[test]
fn every_command_has_an_example_with_flags_that_it_takes() {
    let site = Site::new();
    for command in commands(&site) {
        let help = site.run(&format!("{command} --help"));
        help.says(0, &format!(":\n  clearway {command}"));
        let (flags, examples) = help.out.rsplit_once("\nExample").unwrap();
        for flag in examples.split_whitespace().filter(|word| word.starts_with("--")) {
            assert!(flags.split([' ', '\n', ']', ',']).any(|word| word == flag), "{command} has no {flag}");
        }
    }
}

#[test]
fn each_shell_completes_every_command() {
    let site = Site::new();
    let commands = commands(&site);
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = site.run(&format!("completions {shell}"));
        script.says(0, "time-limit");
        commands.iter().for_each(|command| script.says(0, command));
    }
    site.run("completions dos").refuses("bash");
}
