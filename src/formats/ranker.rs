//! A ranker as JSON: its weights by feature name, the map it is for, and how it was trained.
//!
//! A feature that is left out has no weight, so a file outlives the addition of features. The model and
//! the normalisation are named, so a release that lacks one refuses the file and never misreads it.

use std::fmt::{self, Write};
use std::path::Path;

use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{FileError, atomic, excerpt, text};
use crate::cbs::select::{FEATURE_COUNT, Provenance, Ranker, Row, feature_names};
use crate::model::Fingerprint;

const FORMAT: &str = "clearway-ranker";
const FORMAT_VERSION: u64 = 1;

/// Why some text is not a ranker that this release can use.
#[derive(Debug, thiserror::Error)]
pub enum RankerError {
    #[error("not a ranker: it lacks \"format\": \"{FORMAT}\"; make one with `clearway train`")]
    OtherFormat,
    #[error("format_version is {0}, but this release reads up to {FORMAT_VERSION}; upgrade Clearway")]
    Newer(u64),
    #[error("format_version is 0, but versions start at 1")]
    VersionZero,
    #[error("map_fingerprint must be 32 hexadecimal digits, or null for a general ranker, not {}", excerpt(.0))]
    Fingerprint(String),
    #[error("no feature has a weight, so every conflict would tie")]
    NoWeights,
    #[error(transparent)]
    Json(#[from] serde_json::Error),
}

/// What every version of the format has.
#[derive(Deserialize)]
struct Header {
    format: String,
    format_version: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    format: String,
    format_version: u64,
    map_fingerprint: Option<String>,
    model: Model,
    normalisation: Normalisation,
    training: Option<Provenance>,
    weights: Weights,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Model {
    Linear,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Normalisation {
    MaxAbsInNode,
}

pub fn read(path: &Path) -> Result<Ranker, FileError> {
    text::read_with(path, |source| parse(&name_of(path), source))
}

/// A ranker is called after its file: `site.json` and `site.ranker.json` both hold `site`.
pub fn name_of(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    stem.strip_suffix(".ranker").unwrap_or(&stem).to_owned()
}

/// Whether `source` is meant to be a ranker, even a broken one.
pub fn looks_like(source: &str) -> bool {
    source.contains(&format!("\"{FORMAT}\""))
}

pub fn parse(name: &str, source: &str) -> Result<Ranker, RankerError> {
    if !looks_like(source) {
        return Err(RankerError::OtherFormat);
    }
    // The header goes first, since a newer version may change all the rest. If it cannot be read, neither
    // can the document, whose errors say more.
    match serde_json::from_str(source) {
        Ok(Header { format, .. }) if format != FORMAT => return Err(RankerError::OtherFormat),
        Ok(Header { format_version: 0, .. }) => return Err(RankerError::VersionZero),
        Ok(Header { format_version, .. }) if format_version > FORMAT_VERSION => {
            return Err(RankerError::Newer(format_version));
        }
        _ => {}
    }
    let document: Document = serde_json::from_str(source)?;
    if document.weights.0.iter().all(|&weight| weight == 0.0) {
        return Err(RankerError::NoWeights);
    }
    let fingerprint = document.map_fingerprint.map(parse_fingerprint).transpose()?;
    Ok(Ranker::new(name, document.weights.0, fingerprint, document.training))
}

fn parse_fingerprint(digits: String) -> Result<Fingerprint, RankerError> {
    let whole = digits.len() == 32 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    let number = u128::from_str_radix(&digits, 16).ok().filter(|_| whole);
    number.map(Fingerprint).ok_or(RankerError::Fingerprint(digits))
}

/// Writes the file whole or not at all.
pub fn write(path: &Path, ranker: &Ranker) -> Result<(), FileError> {
    let document = Document {
        format: FORMAT.into(),
        format_version: FORMAT_VERSION,
        map_fingerprint: ranker.fingerprint().map(|fingerprint| fingerprint.to_string()),
        model: Model::Linear,
        normalisation: Normalisation::MaxAbsInNode,
        training: ranker.provenance().cloned(),
        weights: Weights(*ranker.weights()),
    };
    let json = serde_json::to_string_pretty(&document).map_err(|error| FileError::new(path, error))?;
    atomic::write(path, json + "\n")
}

/// A summary for a person, in whole lines.
pub fn describe(ranker: &Ranker) -> String {
    let mut out = String::new();
    let mut line = |label: &str, value: fmt::Arguments| {
        writeln!(out, "{label:<11}{value}").expect("a string takes any text");
    };
    line("ranker", format_args!("{}, version {}", ranker.name(), ranker.version()));
    match ranker.fingerprint() {
        Some(fingerprint) => line("for", format_args!("the map with fingerprint {fingerprint}")),
        None => line("for", format_args!("any map")),
    }
    let mut weights: Vec<_> = named(ranker.weights()).collect();
    line("model", format_args!("linear, over {} of {FEATURE_COUNT} features", weights.len()));
    if let Some(how) = ranker.provenance() {
        let maps: Vec<_> =
            how.maps.iter().map(|map| format!("{} ({} agents)", map.name, map.agents)).collect();
        line("trained", format_args!("by {} on {}", how.trainer, maps.join(", ")));
        let data =
            format!("{} nodes under {}, from {} instances a map", how.nodes, how.oracle, how.instances);
        line("data", format_args!("{data}, seed {}", how.seed));
        line("fit", format_args!("ranking SVM, C = {}, loss {}", how.c, how.loss));
        if let Some(test) = how.test {
            let (swapped, top_pick) = (100.0 * test.swapped_pairs, 100.0 * test.top_pick);
            let figures = format!("{swapped:.1}% swapped pairs, {top_pick:.1}% top-pick accuracy");
            line("test", format_args!("{figures}, on {} nodes of other instances", test.nodes));
        }
    }
    weights.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    for (rank, (name, weight)) in weights.iter().take(10).enumerate() {
        line(if rank == 0 { "heaviest" } else { "" }, format_args!("{weight:+.4}  {name}"));
    }
    out
}

/// The features that have a weight.
fn named(weights: &Row) -> impl Iterator<Item = (&'static str, f64)> {
    feature_names().iter().copied().zip(*weights).filter(|&(_, weight)| weight != 0.0)
}

/// An object from feature names to weights. A plain map would lose their order, and hide a repeated name.
struct Weights(Row);

impl Serialize for Weights {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(named(&self.0))
    }
}

impl<'de> Deserialize<'de> for Weights {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(WeightsVisitor)
    }
}

struct WeightsVisitor;

impl<'de> Visitor<'de> for WeightsVisitor {
    type Value = Weights;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object from feature names to weights")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Weights, A::Error> {
        let mut weights = [None; FEATURE_COUNT];
        while let Some(name) = entries.next_key::<String>()? {
            let fault =
                |problem: &str| de::Error::custom(format!("the feature {} {problem}", excerpt(&name)));
            let index = feature_names().iter().position(|known| *known == name);
            let index = index.ok_or_else(|| fault("is unknown (misspelt, or from a newer Clearway)"))?;
            let weight =
                entries.next_value::<f64>().map_err(|_| fault("needs a finite number as its weight"))?;
            if weight.abs() > Ranker::MAX_WEIGHT {
                return Err(fault(&format!("has a weight beyond the limit of {:e}", Ranker::MAX_WEIGHT)));
            }
            if weights[index].replace(weight).is_some() {
                return Err(fault("is listed twice"));
            }
        }
        Ok(Weights(weights.map(|weight| weight.unwrap_or(0.0))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written in version 1 and never to be edited: every later release must read it.
    const SAMPLE: &str = include_str!("../../tests/data/version-1.ranker.json");

    #[test]
    fn the_kept_sample_means_what_it_always_did() {
        let ranker = parse("sample", SAMPLE).unwrap();
        let weights: Vec<_> = named(ranker.weights()).collect();
        assert_eq!(weights, [("cardinal", 1.5), ("step", -0.25), ("dependency_weight", 2.0)]);
        assert_eq!(ranker.fingerprint(), Some(Fingerprint(0x0123_4567_89ab_cdef_0123_4567_89ab_cdef)));
        assert_eq!(ranker.version(), "ff3e935a");
        let summary = describe(&ranker);
        assert!(summary.contains("site (20 agents)") && summary.contains("12.5% swapped pairs"), "{summary}");
        assert!(summary.contains("heaviest   +2.0000  dependency_weight"), "{summary}");
    }

    #[test]
    fn a_written_ranker_reads_back_exactly() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("site.ranker.json");
        let mut rng = fastrand::Rng::with_seed(1);
        let general = Ranker::new("site", std::array::from_fn(|_| rng.f64() - 0.5), None, None);
        for ranker in [general, parse("site", SAMPLE).unwrap()] {
            write(&path, &ranker).unwrap();
            assert_eq!(read(&path).unwrap(), ranker);
        }
    }

    #[test]
    fn faults_say_what_is_wrong() {
        for (old, new, words) in [
            ("clearway-ranker", "other", "not a ranker"),
            ("\"format_version\": 1", "\"format_version\": 2, \"layers\": []", "is 2, but this release"),
            ("\"format_version\": 1", "\"format_version\": 0", "start at 1"),
            ("\"format_version\": 1,", "", "missing field `format_version`"),
            ("\"linear\"", "\"forest\"", "expected `linear`"),
            ("max-abs-in-node", "min-max", "expected `max-abs-in-node`"),
            ("map_fingerprint", "fingerprint", "unknown field `fingerprint`"),
            ("\"0123", "\"+123", "32 hexadecimal digits"),
            ("\"step\"", "\"stpe\"", "\"stpe\" is unknown"),
            ("\"step\"", "\"cardinal\"", "\"cardinal\" is listed twice"),
            ("-0.25", "NaN", "\"step\" needs a finite number as its weight at line"),
            ("-0.25", "-Infinity", "\"step\" needs a finite number"),
            ("-0.25", "1e999", "\"step\" needs a finite number"),
            ("-0.25", "null", "\"step\" needs a finite number"),
            ("-0.25", "1e308", "beyond the limit"),
        ] {
            let error = parse("sample", &SAMPLE.replace(old, new)).unwrap_err().to_string();
            assert!(error.contains(words), "{new}: {error}");
        }
        let unweighted = SAMPLE.replace("1.5", "0").replace("-0.25", "0").replace("2.0", "0");
        assert!(matches!(parse("sample", &unweighted), Err(RankerError::NoWeights)));
    }

    #[test]
    fn a_file_cut_anywhere_is_refused() {
        assert!((0..SAMPLE.trim_end().len()).all(|end| parse("sample", &SAMPLE[..end]).is_err()));
    }
}
