//! The maps of a folder, recognised by their content.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::lookup::map_id;
use super::watched::{FileChange, WatchedFolder};
use crate::formats::{folder, site};
use crate::model::Map;

/// Copies that editors leave, and files that may quote a map.
const NEVER_MAPS: [&str; 7] = ["bak", "old", "orig", "tmp", "md", "scen", "dat"];

pub struct MapFolder {
    pub folder: WatchedFolder<Map>,
    settings: site::ReadOptions,
    /// Whether each file was a map at the last poll. A map that is then damaged is reported, not skipped.
    was_map: HashMap<PathBuf, bool>,
}

impl MapFolder {
    pub fn new(path: PathBuf, settings: site::ReadOptions) -> Self {
        Self { folder: WatchedFolder::new(path), settings, was_map: HashMap::new() }
    }

    pub fn refresh(&mut self) -> Vec<FileChange> {
        let before = std::mem::take(&mut self.was_map);
        let name = |path: &Path| {
            let is_map = before.get(path) == Some(&true) || is_map(path);
            if !is_map && !before.contains_key(path) {
                tracing::info!(file = path.display().to_string(), "not a map");
            }
            self.was_map.insert(path.into(), is_map);
            is_map.then(|| map_id(path))
        };
        self.folder.refresh(name, site::companion, |path| {
            let site = site::read(path, &self.settings)?;
            let file = path.display().to_string();
            site.notes.warnings().for_each(|oddity| tracing::warn!(file, oddity, "odd map"));
            Ok(site.map)
        })
    }
}

fn is_map(path: &Path) -> bool {
    let is_excluded = path.as_os_str().as_encoded_bytes().ends_with(b"~")
        || NEVER_MAPS.iter().any(|extension| folder::has_extension(path, extension));
    folder::has_extension(path, "map") || !is_excluded && site::is_map(path)
}
