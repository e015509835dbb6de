//! Where `train` writes.

use std::path::{Path, PathBuf};

use anyhow::Context;

use super::args::TrainArgs;
use crate::cli::output::destination::check;
use crate::formats::{folder, guidance, ranker, text};

/// `--out`, or a file in this folder that is named after the one map of the data.
pub fn of_ranker(args: &TrainArgs, only_map: Option<&str>) -> anyhow::Result<PathBuf> {
    // The name may come from a data file or a request, and must not lead to another folder.
    let name = only_map.filter(|name| !name.is_empty()).unwrap_or("general");
    let name = text::printable(name).replace(std::path::is_separator, "-");
    let out = args.out.clone().unwrap_or_else(|| format!("{name}.ranker.json").into());
    check("--out", &out, args.inputs().chain(&args.collecting.export))?;
    Ok(out)
}

/// Beside the ranker, and named as that is. If `--out` itself ends as guidance does, it is that file.
pub fn of_guidance(args: &TrainArgs, map: &str) -> anyhow::Result<PathBuf> {
    let ranker = of_ranker(args, Some(map))?;
    let beside = ranker.with_file_name(ranker::name_of(&ranker) + guidance::ENDING);
    let out = if guidance::name_of(&ranker).is_some() { ranker } else { beside };
    check("--out", &out, args.inputs())?;
    Ok(out)
}

/// A new file for the data of a run with no `--export`: beside the ranker, unless that is a device.
pub fn of_data(out: &Path) -> anyhow::Result<PathBuf> {
    let folder = if out.exists() && !out.is_file() { &std::env::temp_dir() } else { folder::of(out) };
    let prefix = ranker::name_of(out) + "-";
    let file = tempfile::Builder::new().prefix(&prefix).suffix(".dat").tempfile_in(folder);
    let (_, path) = file.with_context(|| format!("cannot write in {}", folder.display()))?.keep()?;
    // As the user would type it, where the temporary file's own path is absolute.
    Ok(folder.join(path.file_name().unwrap_or_default()))
}
