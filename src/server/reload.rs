//! Keeps maps, rankers, trials and credentials in step with their files.
//!
//! At the start one bad file stops the server. Later, a bad file leaves the last good one serving.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::anyhow;
use metrics::{counter, gauge};
use tokio_rustls::rustls::ServerConfig;

use super::calls::Stock;
use super::live::Live;
use super::maps::Maps;
use super::security::{TlsFiles, Tokens};
use super::telemetry::names::{BAD_FILES, RELOADS};
use super::watched::{Change, Folder, Watched};
use super::{Calls, Catalogue, LEARNED, Policy, Service, trials};
use crate::cbs::select::{Ranker, Selection};
use crate::formats::trials::Trials;
use crate::formats::{self, FileError, folder, ranker, site, text};

/// Files that may lie beside rankers without being one.
const NOT_RANKERS: [&str; 7] = ["map", "scen", "md", "dat", "csv", "pgm", "png"];

pub struct Sources {
    pub maps: Option<PathBuf>,
    pub reading: site::Settings,
    pub rankers: Option<PathBuf>,
    pub config: Option<PathBuf>,
    pub tls: Option<TlsFiles>,
    pub tokens: Option<PathBuf>,
}

pub struct Reloader {
    sources: Sources,
    policy: Policy,
    maps: Option<Maps>,
    rankers: Option<Folder<Ranker>>,
    trials: Watched<Trials>,
    tls: Watched<ServerConfig>,
    tokens: Watched<Tokens>,
    live: Published,
}

/// What the server reads.
struct Published {
    stock: Live<Stock>,
    tls: Option<Live<ServerConfig>>,
    tokens: Option<Live<Tokens>>,
}

impl Reloader {
    /// Reads everything once, and gives a service on what it read.
    pub fn load(sources: Sources, policy: Policy) -> anyhow::Result<(Self, Service)> {
        let maps = sources.maps.clone().map(|folder| Maps::new(folder, sources.reading.clone()));
        let rankers = sources.rankers.clone().map(Folder::new);
        let live = Published { stock: Live::new(Stock::from(Catalogue::builtin())), tls: None, tokens: None };
        let (trials, tls, tokens) = Default::default();
        let mut reloader = Self { sources, policy: policy.clone(), maps, rankers, trials, tls, tokens, live };
        for (_, change) in reloader.refresh() {
            change?;
        }
        let Published { stock, tls, tokens } = &reloader.live;
        let catalogue = &stock.get().catalogue;
        catalogue.check_selector(&policy.selector).map_err(|fault| anyhow!("--selector: {fault}"))?;
        let listed = catalogue.list(policy.settings).maps;
        for map in &listed {
            tracing::info!(id = map.id, vertices = map.vertices, ranker = map.ranker, "map");
        }
        if listed.is_empty() {
            tracing::warn!("no maps, so every call must bring its own");
        }
        let plain = Service::plain(Calls::of(stock.clone(), policy));
        let service = Service { tls: tls.clone(), tokens: tokens.clone(), ..plain };
        Ok((reloader, service))
    }

    /// Looks at the files again and again, on a thread of its own.
    pub fn watch(mut self, interval: Duration) {
        self.count(&[]);
        std::thread::spawn(move || {
            loop {
                std::thread::sleep(interval);
                let changes = self.refresh();
                for (kind, change) in &changes {
                    match change {
                        Ok(file) => tracing::info!(kind, file = file.display().to_string(), "reloaded"),
                        Err(error) => tracing::error!(kind, error = error.to_string(), "cannot reload"),
                    }
                }
                self.count(&changes);
            }
        });
    }

    fn count(&self, changes: &[(&'static str, Change)]) {
        let bad_files = [
            ("map", self.maps.as_ref().map_or(0, |maps| maps.folder.bad_files())),
            ("ranker", self.rankers.as_ref().map_or(0, Folder::bad_files)),
            ("experiments", self.trials.is_bad.into()),
            ("tls", self.tls.is_bad.into()),
            ("tokens", self.tokens.is_bad.into()),
        ];
        for (kind, bad) in bad_files {
            gauge!(BAD_FILES, "kind" => kind).set(bad as f64);
            for (result, is_ok) in [("ok", true), ("failed", false)] {
                let count =
                    changes.iter().filter(|(of, change)| *of == kind && change.is_ok() == is_ok).count();
                counter!(RELOADS, "kind" => kind, "result" => result).increment(count as u64);
            }
        }
    }

    /// Each change, with its kind.
    fn refresh(&mut self) -> Vec<(&'static str, Change)> {
        let mut changes = self.refresh_stock();
        if let Some(files) = &self.sources.tls {
            changes.extend(self.tls.refresh(&files.paths(), || files.read()).map(|change| ("tls", change)));
        }
        if let Some(path) = &self.sources.tokens {
            let read = || Ok(Tokens::new(&text::read_with(path, formats::tokens::parse)?));
            changes.extend(
                self.tokens.refresh(std::slice::from_ref(path), read).map(|change| ("tokens", change)),
            );
        }
        publish(&self.tls, &mut self.live.tls);
        publish(&self.tokens, &mut self.live.tokens);
        changes
    }

    fn refresh_stock(&mut self) -> Vec<(&'static str, Change)> {
        let maps = self.maps.iter_mut().flat_map(Maps::refresh);
        let rankers =
            self.rankers.iter_mut().flat_map(|rankers| rankers.refresh(ranker_name, |_| None, read_ranker));
        let mut changes: Vec<_> =
            maps.map(|change| ("map", change)).chain(rankers.map(|change| ("ranker", change))).collect();

        let maps = self.maps.as_ref().map(|maps| Catalogue::new(maps.folder.values()));
        let rankers = self.rankers.iter().flat_map(Folder::values).map(|(_, ranker)| ranker);
        let catalogue = maps.unwrap_or_else(Catalogue::builtin).with_rankers(rankers.collect());
        if changes.iter().any(|(_, change)| change.is_ok()) {
            let no_default = catalogue.check_selector(&self.policy.selector).err();
            let warnings = catalogue.warnings(self.policy.settings).into_iter().chain(no_default);
            warnings.for_each(|warning| tracing::warn!("{warning}"));
            // The trials may name what has just come or gone.
            let fit = self.trials.value.as_ref().is_some_and(|read| trials::check(read, &catalogue).is_ok());
            if !self.trials.is_bad && !fit {
                self.trials.forget();
            }
        }
        if let Some(path) = &self.sources.config {
            let before = self.trials.value.clone();
            let read = || text::read_with(path, |source| read_trials(source, before.as_deref(), &catalogue));
            changes.extend(
                self.trials.refresh(std::slice::from_ref(path), read).map(|change| ("experiments", change)),
            );
        }
        let trials = self.trials.value.as_deref().cloned().unwrap_or_default();
        self.live.stock.set(Stock { catalogue, trials });
        changes
    }
}

fn publish<T>(watched: &Watched<T>, live: &mut Option<Live<T>>) {
    if let Some(value) = &watched.value {
        live.get_or_insert_with(|| Live::new(Arc::clone(value))).set(Arc::clone(value));
    }
}

/// The rankers of a folder, read once.
pub fn read_rankers(path: &Path) -> Result<Vec<Arc<Ranker>>, FileError> {
    let mut rankers = Folder::new(path.into());
    rankers
        .refresh(ranker_name, |_| None, read_ranker)
        .into_iter()
        .try_for_each(|change| change.map(drop))?;
    Ok(rankers.values().map(|(_, ranker)| ranker).collect())
}

fn ranker_name(path: &Path) -> Option<String> {
    let is_other = NOT_RANKERS.iter().any(|extension| folder::has_extension(path, extension));
    (!is_other && !site::is_map(path)).then(|| ranker::name_of(path))
}

fn read_ranker(path: &Path) -> Result<Ranker, FileError> {
    let name = ranker::name_of(path);
    if name == LEARNED || Selection::rule(&name).is_some() {
        return Err(FileError::new(path, format!("the name {name:?} is a selector's; rename the file")));
    }
    ranker::read(path)
}

fn read_trials(source: &str, before: Option<&Trials>, catalogue: &Catalogue) -> Result<Trials, String> {
    let read = formats::trials::parse(source)?;
    trials::check(&read, catalogue)?;
    if before.is_some_and(|before| before.settings != read.settings) {
        tracing::warn!("settings other than experiments and shadows changed, and need a restart");
    }
    Ok(read)
}
