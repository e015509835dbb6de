//! The maps of a folder, told from the other files there by their content.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::map_id;
use super::watched::{Change, Folder};
use crate::formats::{folder, site};
use crate::model::Map;

/// Copies that editors leave, and files that may quote a map.
const NEVER_MAPS: [&str; 7] = ["bak", "old", "orig", "tmp", "md", "scen", "dat"];

pub struct Maps {
    pub folder: Folder<Map>,
    settings: site::Settings,
    /// Whether each file was a map at the last look. One that was stays so, however it is then damaged.
    was_map: HashMap<PathBuf, bool>,
}

impl Maps {
    pub fn new(path: PathBuf, settings: site::Settings) -> Self {
        Self { folder: Folder::new(path), settings, was_map: HashMap::new() }
    }

    pub fn refresh(&mut self) -> Vec<Change> {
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
            site.notes
                .warnings()
                .for_each(|oddity| tracing::warn!(file = path.display().to_string(), oddity, "odd map"));
            Ok(site.map)
        })
    }
}

fn is_map(path: &Path) -> bool {
    let is_excluded = path.as_os_str().as_encoded_bytes().ends_with(b"~")
        || NEVER_MAPS.iter().any(|extension| folder::has_extension(path, extension));
    folder::has_extension(path, "map") || !is_excluded && site::is_map(path)
}
