//! Where `train` writes, checked before the work and not after it.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::args::Args;
use crate::formats::{ranker, text};

/// `--out`, or a file in this folder that is named after the one map of the data.
pub fn of_ranker(args: &Args, only_map: Option<&str>) -> anyhow::Result<PathBuf> {
    // The name may come from a data file or a request, and must not lead to another folder.
    let name = only_map.filter(|name| !name.is_empty()).unwrap_or("general");
    let name = text::printable(name).replace(std::path::is_separator, "-");
    let out = args.out.clone().unwrap_or_else(|| format!("{name}.ranker.json").into());
    check("--out", &out, args.inputs().chain(&args.collecting.export))?;
    Ok(out)
}

pub fn check<'a>(
    flag: &str,
    path: &Path,
    mut others: impl Iterator<Item = &'a PathBuf>,
) -> anyhow::Result<()> {
    let shown = format!("{flag} {}", path.display());
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let clashes = others.any(|other| resolved(other) == resolved(path));
    ensure!(!clashes, "{shown} would overwrite another file of this command; name a new one");
    ensure!(!path.is_dir(), "{shown} is a folder; name a file in it");
    if !path.exists() {
        let cannot = || format!("{shown}: cannot write in {}", folder(path).display());
        ensure!(folder(path).is_dir(), "{}, which is not a folder", cannot());
        tempfile::tempfile_in(folder(path)).with_context(cannot)?;
    }
    Ok(())
}

/// A new file for the data of a run with no `--export`: beside the ranker, unless that is a device.
pub fn of_journal(out: &Path) -> anyhow::Result<PathBuf> {
    let folder = if out.exists() && !out.is_file() { &std::env::temp_dir() } else { folder(out) };
    let prefix = ranker::name_of(out) + "-";
    let file = tempfile::Builder::new().prefix(&prefix).suffix(".dat").tempfile_in(folder);
    let (_, path) = file.with_context(|| format!("cannot write in {}", folder.display()))?.keep()?;
    // As the user would type it, where the temporary file's own path is absolute.
    Ok(folder.join(path.file_name().unwrap_or_default()))
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
}
