//! Checks that a command can write a file before the work begins, so that no result is lost.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use crate::formats::folder;

/// `others` are the command's other files.
pub fn check<'a>(
    flag: &str,
    path: &Path,
    mut others: impl Iterator<Item = &'a PathBuf>,
) -> anyhow::Result<()> {
    let shown = format!("{flag} {}", path.display());
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let overwrites = others.any(|other| resolved(other) == resolved(path));
    ensure!(!overwrites, "{shown} would overwrite another file of this command; name a new one");
    ensure!(!path.is_dir(), "{shown} is a folder; name a file in it");
    if !path.exists() {
        let cannot = || format!("{shown}: cannot write in {}", folder::of(path).display());
        ensure!(folder::of(path).is_dir(), "{}, which is not a folder", cannot());
        tempfile::tempfile_in(folder::of(path)).with_context(cannot)?;
    }
    Ok(())
}
