//! Recorded requests, as instances for `train` and `evaluate`.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::ensure;

use super::robots::RobotFlags;
use crate::api::proto::problem::Map as Source;
use crate::api::{self, Limits, proto};
use crate::cli::output;
use crate::formats::recording::{self, RecordedRequest};
use crate::formats::{FileError, ParseError, excerpt, folder};
use crate::model::{Map, Problem};
use crate::server::{self, Catalogue, NamedMap};
use crate::training::InstanceSource;

/// The requests that are on maps of one shape.
struct MapRequests {
    name: String,
    map: Arc<Map>,
    /// By the request's field for the map, encoded.
    copies: HashMap<Vec<u8>, Arc<Map>>,
    instances: Vec<(String, Problem)>,
}

/// A site for each map that the requests in these files and folders are on. Their options are not used.
pub fn read(
    paths: &[PathBuf],
    maps: &[NamedMap],
    robots: RobotFlags<'_>,
) -> anyhow::Result<Vec<InstanceSource>> {
    let catalogue = if maps.is_empty() { Catalogue::builtin() } else { Catalogue::new(maps.iter().cloned()) };
    let (files, mut groups, mut skipped) =
        (files(paths)?, Vec::<MapRequests>::new(), BTreeMap::<_, usize>::new());
    for path in &files {
        let recording = recording::read::<proto::SolveRequest>(path)?;
        if recording.was_cut {
            output::warn(format_args!("{} ends in half a request, which is left out", path.display()));
        }
        for RecordedRequest { line, map: recorded, request } in recording.entries {
            let mut problem = request.problem;
            if let (Some(problem), [(id, _)]) = (&mut problem, maps) {
                problem.map.get_or_insert_with(|| Source::MapId(id.clone()));
            }
            problem.iter_mut().for_each(|problem| robots.apply(problem));
            // A recording holds requests on all of a server's maps, and on their earlier versions.
            let id = api::problem::map_id(problem.as_ref());
            let same_map = recorded.and_then(|print| catalogue.map_with(print, id));
            if recorded.is_some() && same_map.is_none() && (id.is_some() || !maps.is_empty()) {
                let map = id.map_or("a map of their own".into(), |id| format!("the map {}", excerpt(id)));
                *skipped.entry(map).or_default() += 1;
                continue;
            }
            let loaded = |id: &str| same_map.map_or_else(|| catalogue.map(id), Ok);
            let mut decoded = api::problem::decode(problem.as_ref(), &Limits::MOST, loaded)
                .map_err(|error| FileError::new(path, ParseError::new(line, error.to_string())))?;
            let group = group_of(&mut groups, &decoded.map, id, maps, path);
            // Requests that each bring the same map need not each keep a copy. One shape is not enough, as
            // positions and rules may differ.
            let mut source = Vec::new();
            problem.iter().flat_map(|problem| &problem.map).for_each(|map| map.encode(&mut source));
            decoded.map = Arc::clone(group.copies.entry(source).or_insert(decoded.map));
            let file = if files.len() > 1 { format!("{} ", server::map_id(path)) } else { String::new() };
            group.instances.push((format!("{file}line {line}"), decoded));
        }
    }
    for (map, count) in skipped {
        let requests = output::count(count, "request");
        output::warn(format_args!(
            "left out {requests} on {map}: no --map is that map as it then was, with the server's layout settings"
        ));
    }
    ensure!(!groups.is_empty(), "{}: it has no requests to use", paths[0].display());
    Ok(groups
        .into_iter()
        .map(|MapRequests { name, map, instances, .. }| InstanceSource::given(name, map, instances))
        .collect())
}

fn files(paths: &[PathBuf]) -> Result<Vec<PathBuf>, FileError> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            let inside = folder::files(path)?.into_iter();
            files.extend(inside.filter(|file| folder::has_extension(file, recording::EXTENSION)));
        } else {
            files.push(path.clone());
        }
    }
    Ok(files)
}

fn group_of<'g>(
    groups: &'g mut Vec<MapRequests>,
    map: &Arc<Map>,
    id: Option<&str>,
    maps: &[NamedMap],
    path: &Path,
) -> &'g mut MapRequests {
    let is_same = |other: &Map| other.fingerprint() == map.fingerprint();
    let index = groups.iter().position(|group| is_same(&group.map)).unwrap_or(groups.len());
    if index == groups.len() {
        let given = maps.iter().find(|(_, map)| is_same(map)).map(|(name, _)| name.as_str());
        let name = match id.or(given) {
            Some(name) => name.to_owned(),
            None if index == 0 => server::map_id(path),
            None => format!("{}-{}", server::map_id(path), index + 1),
        };
        groups.push(MapRequests {
            name,
            map: Arc::clone(map),
            copies: HashMap::new(),
            instances: Vec::new(),
        });
    }
    &mut groups[index]
}
