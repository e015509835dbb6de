//! The maps and rankers that calls can name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::api::Error;
use crate::api::proto::{ListCatalogueResponse, list_catalogue_response as listed};
use crate::builtin;
use crate::cbs::select::{Ranker, Selection};
use crate::formats::{self, FileError, excerpt};
use crate::model::Map;

/// The selector that means the map's ranker, else the general one.
pub const LEARNED: &str = "learned";

/// The id of the built-in map.
pub const DEMO_MAP: &str = "demo";

/// Files that may lie beside rankers without being one.
const NOT_RANKERS: [&str; 3] = ["map", "scen", "md"];

pub struct Catalogue {
    maps: BTreeMap<String, Arc<Map>>,
    /// The first that fits is used, so loaded rankers come before the built-in ones.
    rankers: Vec<Arc<Ranker>>,
    pinned: Option<Arc<Ranker>>,
}

impl Catalogue {
    /// The built-in rankers, and the given maps.
    pub fn new(maps: impl IntoIterator<Item = (String, Arc<Map>)>) -> Self {
        Self { maps: maps.into_iter().collect(), rankers: builtin::rankers(), pinned: None }
    }

    /// The built-in rankers, and the map `demo`.
    pub fn builtin() -> Self {
        Self::new([(DEMO_MAP.into(), Arc::new(builtin::demo_map()))])
    }

    /// Reads a folder of each. One broken file fails the whole.
    pub fn load(maps: Option<&Path>, rankers: Option<&Path>) -> Result<Self, FileError> {
        let mut catalogue = match maps {
            Some(folder) => Self::new(load_maps(folder)?),
            None => Self::builtin(),
        };
        if let Some(folder) = rankers {
            let mut paths = files(folder)?;
            paths.retain(|path| !NOT_RANKERS.iter().any(|extension| has_extension(path, extension)));
            catalogue.load_rankers(&paths)?;
        }
        Ok(catalogue)
    }

    /// Makes `ranker` the learned one on every map.
    pub fn pin(&mut self, ranker: Ranker) {
        self.pinned = Some(Arc::new(ranker));
    }

    /// Reads rankers, which replace built-in ones of the same name.
    fn load_rankers(&mut self, paths: &[PathBuf]) -> Result<(), FileError> {
        let mut loaded: Vec<Arc<Ranker>> = Vec::new();
        for path in paths {
            let ranker = formats::ranker::read(path)?;
            let name = ranker.name();
            if name == LEARNED || Selection::rule(name).is_some() {
                return Err(FileError::new(
                    path,
                    format!("the name {name:?} is a selector's; rename the file"),
                ));
            }
            if let Some(other) = loaded.iter().position(|other| other.name() == name) {
                let fault = format!("{} is also named {name:?}; rename one", paths[other].display());
                return Err(FileError::new(path, fault));
            }
            loaded.push(Arc::new(ranker));
        }
        self.rankers.retain(|old| loaded.iter().all(|new| new.name() != old.name()));
        self.rankers.splice(..0, loaded);
        Ok(())
    }

    pub fn map(&self, id: &str) -> Result<Arc<Map>, Error> {
        self.maps.get(id).cloned().ok_or_else(|| {
            let fault =
                format!("no map has the id {}; there are: {}", excerpt(id), some_of(self.maps.keys()));
            Error::not_found("problem.map_id", fault)
        })
    }

    /// What the selector `name` means on `map`, or why it means nothing.
    pub fn selection(&self, name: &str, map: &Map) -> Result<Selection, String> {
        let ranker = if name == LEARNED { self.learned(map) } else { self.named(name) };
        let selection = Selection::rule(name).or_else(|| ranker.cloned().map(Selection::Ranker));
        selection.ok_or_else(|| self.no_selector(name))
    }

    pub fn check_selector(&self, name: &str) -> Result<(), String> {
        if self.selectors().iter().any(|known| known == name) { Ok(()) } else { Err(self.no_selector(name)) }
    }

    pub fn list(&self) -> ListCatalogueResponse {
        let maps = self.maps.iter().map(|(id, map)| listed::Map {
            id: id.clone(),
            fingerprint: map.fingerprint().to_string(),
            vertices: map.vertices().count() as u32,
            ranker: self.learned(map).map(|ranker| ranker.name().to_owned()).unwrap_or_default(),
        });
        let rankers = self.rankers.iter().map(|ranker| listed::Ranker {
            name: ranker.name().to_owned(),
            version: ranker.version().to_owned(),
            map_fingerprint: ranker.fingerprint().map(|print| print.to_string()).unwrap_or_default(),
        });
        ListCatalogueResponse {
            maps: maps.collect(),
            rankers: rankers.collect(),
            selectors: self.selectors(),
        }
    }

    fn learned(&self, map: &Map) -> Option<&Arc<Ranker>> {
        let trained_on = |print| self.rankers.iter().find(|ranker| ranker.fingerprint() == print);
        self.pinned.as_ref().or_else(|| trained_on(Some(map.fingerprint()))).or_else(|| trained_on(None))
    }

    fn named(&self, name: &str) -> Option<&Arc<Ranker>> {
        self.rankers.iter().find(|ranker| ranker.name() == name)
    }

    fn selectors(&self) -> Vec<String> {
        let rules = Selection::rule_names().chain([LEARNED]).map(String::from);
        rules.chain(self.rankers.iter().map(|ranker| ranker.name().into())).collect()
    }

    fn no_selector(&self, name: &str) -> String {
        format!("no selector is named {}; there are: {}", excerpt(name), some_of(self.selectors().iter()))
    }
}

/// A map's id is its file's stem.
pub fn map_id(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn load_maps(folder: &Path) -> Result<BTreeMap<String, Arc<Map>>, FileError> {
    let mut maps = BTreeMap::new();
    for path in files(folder)? {
        if !has_extension(&path, "map") {
            tracing::info!(file = ?path, "skipped: only .map files are maps");
        } else if maps.insert(map_id(&path), Arc::new(formats::read_map(&path)?)).is_some() {
            return Err(FileError::new(&path, "another map has the same id; rename one"));
        }
    }
    if maps.is_empty() {
        tracing::warn!(?folder, "no .map files, so every call must bring its own map");
    }
    Ok(maps)
}

/// A folder's files by name. Hidden ones are left out: editors and Kubernetes keep their own there.
fn files(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let entries = folder.read_dir().and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let mut paths: Vec<_> = entries
        .map_err(|error| FileError::new(folder, error))?
        .into_iter()
        .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
        .map(|entry| entry.path())
        .filter(|path| !path.is_dir())
        .collect();
    paths.sort();
    Ok(paths)
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The first few names. A gRPC status must fit in a header.
fn some_of<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    const SHOWN: usize = 12;
    let count = names.len();
    let shown = names.take(SHOWN).map(|name| excerpt(name)).collect::<Vec<_>>().join(", ");
    match count {
        0 => "none".into(),
        1..=SHOWN => shown,
        _ => format!("{shown} and {} more", count - SHOWN),
    }
}
