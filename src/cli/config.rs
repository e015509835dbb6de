//! Settings from flags, `CLEARWAY_*` variables and one TOML file, in that order of precedence.
//!
//! A setting is any flag that has a variable. The file's values are passed on as flags where neither
//! of the others gave one, so each setting is declared, parsed and checked in one place. The file's table
//! `map_settings` is passed on likewise, as `--map-setting`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, Parser, ValueHint};

use super::flags::MapSetting;
use crate::formats::{config, excerpt, text, trials};

/// Exits on bad flags or `--help`, as clap does.
pub fn parse<Cli: Parser>() -> anyhow::Result<Cli> {
    let mut line: Vec<OsString> = std::env::args_os().collect();
    let matches = Cli::command().get_matches_from(&line);
    let (Some(file), Some((name, given))) = (matches.get_one::<PathBuf>("config"), matches.subcommand())
    else {
        return Ok(Cli::from_arg_matches(&matches)?);
    };

    let root = Cli::command();
    let command = root.find_subcommand(name).context("the command was just parsed")?;
    for (key, value) in text::read_with(file, config::parse::<toml::Table>)? {
        // The server reads these itself, and again whenever they change.
        if trials::KEYS.contains(&key.as_str()) {
            continue;
        }
        let in_file = || format!("{}: {}", file.display(), excerpt(&key));
        if key.replace('-', "_") == trials::MAP_SETTINGS {
            line.extend(map_flags(command, given, value, file).with_context(in_file)?);
            continue;
        }
        if root.get_subcommands().all(|command| setting(command, &key).is_none()) {
            bail!("{} is not a setting; there are: {}", in_file(), keys(&root).join(", "));
        }
        // One file serves every command, and each takes the settings that it has.
        let Some(arg) = setting(command, &key) else { continue };
        let source = given.value_source(arg.get_id().as_str());
        if !matches!(source, Some(ValueSource::CommandLine | ValueSource::EnvVariable)) {
            line.push(flag(arg, value, file).with_context(in_file)?);
            if let Err(error) = Cli::try_parse_from(&line) {
                let error = error.to_string();
                bail!("{}: {}", in_file(), error.lines().next().unwrap_or("").trim_start_matches("error: "));
            }
        }
    }
    Ok(Cli::try_parse_from(line)?)
}

fn settings(command: &Command) -> impl Iterator<Item = (&str, &Arg)> {
    command
        .get_arguments()
        .filter(|arg| arg.get_env().is_some())
        .filter_map(|arg| Some((arg.get_long()?, arg)))
}

fn setting<'a>(command: &'a Command, key: &str) -> Option<&'a Arg> {
    let wanted = key.replace('_', "-");
    settings(command).find_map(|(long, arg)| (long == wanted).then_some(arg))
}

fn keys(root: &Command) -> Vec<String> {
    let mut keys: Vec<_> =
        root.get_subcommands().flat_map(settings).map(|(long, _)| long.replace('-', "_")).collect();
    keys.sort();
    keys.dedup();
    keys
}

/// A `--map-setting` for each key of each map's table, but for those that the command line gave.
fn map_flags(
    command: &Command,
    given: &ArgMatches,
    maps: toml::Value,
    file: &Path,
) -> anyhow::Result<Vec<OsString>> {
    const SHAPE: &str = "expected a table for each map, such as [map_settings.\"hall.lif\"]";
    let Ok(given) = given.try_get_many::<MapSetting>("map_setting") else { return Ok(Vec::new()) };
    let given: Vec<_> = given.into_iter().flatten().collect();
    let toml::Value::Table(maps) = maps else { bail!(SHAPE) };
    let mut flags = Vec::new();
    for (map, table) in maps {
        let table =
            table.as_table().filter(|table| !table.values().any(toml::Value::is_table)).context(SHAPE)?;
        for (key, value) in table {
            let in_table = || format!("{}: {}", excerpt(&map), excerpt(key));
            let value = as_typed(setting(command, key), value.clone(), file).with_context(in_table)?;
            let text = format!("{map}:{key}={}", value.display());
            let MapSetting { name, .. } =
                MapSetting::parse(&text).map_err(anyhow::Error::msg).with_context(in_table)?;
            if !given.iter().any(|given| given.map == map && given.name == name) {
                flags.push(format!("--map-setting={text}").into());
            }
        }
    }
    Ok(flags)
}

/// `--name=value`.
fn flag(arg: &Arg, value: toml::Value, file: &Path) -> anyhow::Result<OsString> {
    let mut flag = OsString::from(format!("--{}=", arg.get_long().unwrap_or_default()));
    flag.push(as_typed(Some(arg), value, file)?);
    Ok(flag)
}

/// A value as a flag takes it. A relative path is taken from the file's own folder.
fn as_typed(arg: Option<&Arg>, value: toml::Value, file: &Path) -> anyhow::Result<OsString> {
    let value = match value {
        toml::Value::String(text) => text,
        toml::Value::Integer(number) => number.to_string(),
        toml::Value::Float(number) => number.to_string(),
        other => bail!("expected a string or a number, found a value of type {}", other.type_str()),
    };
    Ok(match (arg.map(Arg::get_value_hint), file.parent()) {
        (Some(ValueHint::AnyPath), Some(folder)) => folder.join(value).into(),
        _ => value.into(),
    })
}
