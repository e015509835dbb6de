//! The maps and rankers that calls can name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::api::Error;
use crate::api::proto::{ListCatalogueResponse, list_catalogue_response as listed};
use crate::builtin;
use crate::cbs::select::{Ranker, Selection};
use crate::cbs::{Settings, Technique};
use crate::formats::{self, FileError, engine, excerpt};
use crate::model::Map;

/// The selector that means the ranker for the map and the engine, else the engine's general one.
pub const LEARNED: &str = "learned";

/// The id of the built-in map.
pub const DEMO_MAP: &str = "demo";

/// Files that may lie beside rankers without being one.
const NOT_RANKERS: [&str; 4] = ["map", "scen", "md", "dat"];

pub struct Catalogue {
    maps: BTreeMap<String, Arc<Map>>,
    /// They come before the built-in rankers, and hide those of the same name.
    loaded: Vec<Arc<Ranker>>,
    pinned: Option<Arc<Ranker>>,
}

impl Catalogue {
    /// The built-in rankers, and the given maps.
    pub fn new(maps: impl IntoIterator<Item = (String, Arc<Map>)>) -> Self {
        Self { maps: maps.into_iter().collect(), loaded: Vec::new(), pinned: None }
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
        self.loaded = loaded;
        Ok(())
    }

    pub fn map(&self, id: &str) -> Result<Arc<Map>, Error> {
        self.maps.get(id).cloned().ok_or_else(|| {
            let fault =
                format!("no map has the id {}; there are: {}", excerpt(id), some_of(self.maps.keys()));
            Error::not_found("problem.map_id", fault)
        })
    }

    /// What the selector `name` means on `map` and `engine`, or why it means nothing.
    pub fn selection(&self, name: &str, map: &Map, engine: Settings) -> Result<Selection, String> {
        let ranker = || if name == LEARNED { self.learned(map, engine) } else { self.named(name) };
        Selection::rule(name)
            .or_else(|| ranker().map(Selection::Ranker))
            .ok_or_else(|| self.no_selector(name))
    }

    /// What an operator should know of the loaded rankers before the first call.
    pub fn warnings(&self, engine: Settings) -> Vec<String> {
        let mut warnings = Vec::new();
        for ranker in &self.loaded {
            let (name, scope) = (ranker.name(), ranker.scope());
            warnings.extend(other_engine(ranker, engine).map(|fault| format!("the ranker {name:?} {fault}")));
            if scope.map.is_some_and(|print| self.maps.values().all(|map| map.fingerprint() != print)) {
                warnings.push(format!("the ranker {name:?} was trained on a map that is not loaded"));
            }
        }
        warnings
    }

    pub fn check_selector(&self, name: &str) -> Result<(), String> {
        if self.selectors().iter().any(|known| known == name) { Ok(()) } else { Err(self.no_selector(name)) }
    }

    pub fn list(&self, engine: Settings) -> ListCatalogueResponse {
        let maps = self.maps.iter().map(|(id, map)| listed::Map {
            id: id.clone(),
            fingerprint: map.fingerprint().to_string(),
            vertices: map.vertices().count() as u32,
            ranker: self.learned(map, engine).map(|ranker| ranker.name().to_owned()).unwrap_or_default(),
        });
        let rankers = self.rankers().map(|ranker| listed::Ranker {
            name: ranker.name().to_owned(),
            version: ranker.version().to_owned(),
            map_fingerprint: ranker.scope().map.map(|print| print.to_string()).unwrap_or_default(),
        });
        ListCatalogueResponse {
            maps: maps.collect(),
            rankers: rankers.collect(),
            selectors: self.selectors(),
        }
    }

    /// If no ranker is for this engine, the one for the most similar engine serves.
    fn learned(&self, map: &Map, engine: Settings) -> Option<Arc<Ranker>> {
        let trained_on = |map| {
            let loaded = self.loaded.iter().filter(move |ranker| ranker.scope().map == map).cloned();
            loaded.chain(builtin::rankers_for(map).filter(|ranker| !self.hides(ranker)))
        };
        self.pinned.clone().or_else(|| {
            let candidates = trained_on(Some(map.fingerprint())).chain(trained_on(None));
            candidates.min_by_key(|ranker| differences(ranker.scope().engine, engine))
        })
    }

    fn named(&self, name: &str) -> Option<Arc<Ranker>> {
        self.loaded.iter().find(|ranker| ranker.name() == name).cloned().or_else(|| builtin::ranker(name))
    }

    fn rankers(&self) -> impl Iterator<Item = Arc<Ranker>> {
        self.loaded.iter().cloned().chain(builtin::rankers().into_iter().filter(|ranker| !self.hides(ranker)))
    }

    fn hides(&self, builtin: &Ranker) -> bool {
        self.loaded.iter().any(|ranker| ranker.name() == builtin.name())
    }

    fn selectors(&self) -> Vec<String> {
        let rules = Selection::rule_names().chain([LEARNED]).map(String::from);
        rules.chain(self.rankers().map(|ranker| ranker.name().into())).collect()
    }

    fn no_selector(&self, name: &str) -> String {
        format!("no selector is named {}; there are: {}", excerpt(name), some_of(self.selectors().iter()))
    }
}

/// A warning, if `selection` is a ranker that was trained for another map or engine.
pub fn misfit(selection: &Selection, map: &Map, engine: Settings) -> Option<String> {
    let Selection::Ranker(ranker) = selection else { return None };
    let other_map = ranker.scope().map.filter(|&print| print != map.fingerprint());
    let other_map = other_map.map(|_| "was trained on another map".to_owned());
    let faults: Vec<_> = other_map.into_iter().chain(other_engine(ranker, engine)).collect();
    (!faults.is_empty()).then(|| format!("the ranker {:?} {}", ranker.name(), faults.join(", and ")))
}

fn other_engine(ranker: &Ranker, running: Settings) -> Option<String> {
    let trained = ranker.scope().engine;
    (trained != running)
        .then(|| format!("is for {}, not {}", engine::describe(trained), engine::describe(running)))
}

/// The number of switches in which two engines differ.
fn differences(a: Settings, b: Settings) -> usize {
    let techniques = Technique::ALL.into_iter().filter(|&technique| a.uses(technique) != b.uses(technique));
    techniques.count() + usize::from(a.heuristic != b.heuristic)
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
