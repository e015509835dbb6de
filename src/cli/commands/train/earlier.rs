//! What `--from` names.

use std::path::{Path, PathBuf};

use anyhow::ensure;

use crate::cbs::select::Ranker;
use crate::formats::{FileError, folder, guidance, ranker, text};
use crate::guidance::Guidance;

#[derive(Default)]
pub struct EarlierRuns {
    pub rankers: Vec<Ranker>,
    pub guidance: Vec<Guidance>,
}

impl EarlierRuns {
    /// Of a folder, it takes the files that end in `.json`.
    pub fn read(paths: &[PathBuf]) -> anyhow::Result<Self> {
        let mut runs = Self::default();
        for path in paths {
            let inside = || {
                folder::files(path)
                    .map(|files| files.into_iter().filter(|file| folder::has_extension(file, "json")))
            };
            for file in if path.is_dir() { inside()?.collect() } else { vec![path.clone()] } {
                runs.add(&file)?;
            }
        }
        ensure!(
            paths.is_empty() || runs.rankers.len() + runs.guidance.len() > 0,
            "--from has no ranker and no guidance"
        );
        Ok(runs)
    }

    fn add(&mut self, file: &Path) -> Result<(), FileError> {
        match guidance::looks_like(&text::read(file)?) {
            true => self.guidance.push(guidance::read(file)?),
            false => self.rankers.push(ranker::read(file)?),
        }
        Ok(())
    }
}
