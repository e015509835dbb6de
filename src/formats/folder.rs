//! The files of a folder.

use std::path::{Path, PathBuf};

use super::FileError;

/// Sorted by name. Hidden files are left out: editors and Kubernetes keep their own there.
pub fn files(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let entries = folder.read_dir().and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let mut paths: Vec<_> = entries
        .map_err(|error| FileError::new(folder, error))?
        .into_iter()
        .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
        .map(|entry| entry.path())
        // A link that leads nowhere stays, so that reading it says so. A pipe would never end.
        .filter(|path| path.is_file() || !path.exists())
        .collect();
    paths.sort();
    Ok(paths)
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The folder that a file is in.
pub fn of(file: &Path) -> &Path {
    file.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
}
