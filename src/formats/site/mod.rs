//! A site's map, from a file in any of the formats that are known. The content says which it is.

mod draft;
mod edges;
mod libmrp;
mod lif;
mod nav2;
mod notes;
mod occupancy;
mod opentcs;
mod recognise;
mod rmf;
mod ros;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

pub use notes::Notes;
use recognise::Syntax;
pub use recognise::is_map;

use super::tasks::Task;
use super::tree::{self, Field};
use super::{FileError, excerpt, map, text};
use crate::model::Map;

/// Far above any real site's file. Parsing one takes several times its size in memory.
const MAX_BYTES: usize = 64 << 20;

const FORMATS: &str = "a MovingAI map, VDMA LIF, an Open-RMF nav graph, a Nav2 route graph, an openTCS plant \
    model, a ROS map's YAML, libMultiRobotPlanning YAML, or a CSV with the columns from and to";

/// What a file cannot say for itself. Lengths are in metres, and more than 0.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Without it, every edge takes one step.
    pub step_length: Option<f64>,
    pub cell_size: f64,
    pub robot_radius: f64,
    /// Only the part of a LIF file that is open to this type is read.
    pub vehicle_type: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { step_length: None, cell_size: 0.5, robot_radius: 0.2, vehicle_type: None }
    }
}

pub struct Site {
    pub map: Map,
    /// For a person: the format, and what the file holds. Each has a label.
    pub facts: Vec<(&'static str, String)>,
    pub notes: Notes,
    /// Those that came in the same file.
    pub tasks: Vec<Task>,
}

/// Gives the bytes of the image that a file names.
pub type Images<'a> = &'a dyn Fn(&str) -> Result<Vec<u8>, String>;

impl Site {
    fn new(format: &str, map: Map, notes: Notes) -> Self {
        Self { map, facts: vec![("format", format.into())], notes, tasks: Vec::new() }
    }
}

pub fn read(path: &Path, settings: &Settings) -> Result<Site, FileError> {
    from_text(path, &read_text(path)?, settings)
}

pub fn read_text(path: &Path) -> Result<String, FileError> {
    let bytes = text::read_bytes(path)?;
    if recognise::is_image(&bytes) {
        return Err(FileError::new(path, "this is an image; give the ROS map's YAML file that names it"));
    }
    text::decode(bytes).map_err(|error| FileError::new(path, error))
}

/// `source` is the text of the file at `path`.
pub fn from_text(path: &Path, source: &str, settings: &Settings) -> Result<Site, FileError> {
    let image = |name: &str| match beside(path, name) {
        Some(image) => text::read_bytes(&image).map_err(|error| error.to_string()),
        None => Err("there is no such file; a relative path starts at this file's folder".into()),
    };
    parse(source, settings, &image).map_err(|error| FileError::new(path, error))
}

/// The other file that a map is read from, if it has one: a ROS map's image.
pub fn companion(path: &Path) -> Option<PathBuf> {
    let head = recognise::head(path).filter(|head| recognise::has_yaml_key(head, &["image"]));
    let tree = head.and_then(|_| text::read_with(path, tree::from_yaml).ok())?;
    beside(path, &Field::root(&tree).get("image").text().ok()?)
}

/// Only a plain file: a pipe or a device might never end.
fn beside(path: &Path, name: &str) -> Option<PathBuf> {
    Some(super::folder::of(path).join(name)).filter(|file| file.is_file())
}

pub fn parse(source: &str, settings: &Settings, images: Images<'_>) -> Result<Site, String> {
    if source.len() > MAX_BYTES {
        return Err(format!("larger than the limit of {} MiB for a map", MAX_BYTES >> 20));
    }
    match recognise::syntax(source) {
        Some(Syntax::MovingAi) => {
            let map = map::parse(source).map_err(|error| error.to_string())?;
            Ok(Site::new("MovingAI map", map, Notes::default()))
        }
        Some(Syntax::Csv) => edges::read(source, settings),
        Some(Syntax::Xml) => opentcs::read(source, settings),
        Some(Syntax::Json) => from_tree(&Field::root(&tree::from_json(source)?), settings, images),
        Some(Syntax::Yaml) => from_tree(&Field::root(&tree::from_yaml(source)?), settings, images),
        None if recognise::has_yaml_key(source, &["schedule"]) => {
            Err("this is a libMultiRobotPlanning schedule, which has no map; give its input file".into())
        }
        None => Err(match text::lines(source).next() {
            Some((number, line)) => format!("line {number}: found {}, but expected {FORMATS}", excerpt(line)),
            None => "the file is empty".into(),
        }),
    }
}

fn from_tree(root: &Field<'_>, settings: &Settings, images: Images<'_>) -> Result<Site, String> {
    if root.has("layouts") || root.has("origins") {
        lif::read(root, settings)
    } else if root.has("features") {
        nav2::read(root, settings)
    } else if root.has("levels") {
        rmf::read(root, settings)
    } else if root.has("image") {
        ros::read(root, settings, images)
    } else if root.has("map") || root.has("roadmap") {
        libmrp::read(root, settings)
    } else if root.has("problem") {
        Err("this is a request, not a map; give it as --request".into())
    } else {
        let keys = "layouts, origins, features, levels, image, map or roadmap";
        Err(format!("found none of the keys {keys} at the top, but expected {FORMATS}"))
    }
}
