//! What a stored file says of itself: its format, its version and its map.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::formats::excerpt;
use crate::model::Fingerprint;
use crate::parameters::Tunable;

/// The fields that a JSON format has in every version.
#[derive(Serialize, Deserialize)]
pub struct FormatHeader {
    pub format: String,
    pub format_version: u64,
}

/// A map's fingerprint is written as 32 hexadecimal digits.
pub fn parse_fingerprint(digits: &str) -> Option<Fingerprint> {
    let whole = digits.len() == 32 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    u128::from_str_radix(digits, 16).ok().filter(|_| whole).map(Fingerprint)
}

/// Whether `source` is meant to have this format, even if it is broken.
pub fn names_format(source: &str, format: &str) -> bool {
    source.contains(&format!("\"{format}\""))
}

/// Refuses a file of another format, or of a version beyond `newest`. `kind` is what such a file is called.
pub fn check_format(source: &str, kind: &str, format: &str, newest: u64) -> Result<(), String> {
    // The header goes first, since a newer version may change all the rest. If it cannot be read, neither
    // can the document, whose errors say more.
    let header = serde_json::from_str::<FormatHeader>(source).ok();
    if !names_format(source, format) || header.as_ref().is_some_and(|header| header.format != format) {
        return Err(format!("not {kind}: it lacks \"format\": \"{format}\"; make one with `clearway train`"));
    }
    match header.map(|header| header.format_version) {
        Some(0) => Err("format_version is 0, but versions start at 1".into()),
        Some(newer) if newer > newest => {
            Err(format!("format_version is {newer}, but this release reads up to {newest}; upgrade Clearway"))
        }
        _ => Ok(()),
    }
}

/// The map's fingerprint in a file as Clearway wrote it, found without the cost of parsing it.
pub fn peek_map(source: &str) -> Option<Fingerprint> {
    let (_, value) = source.split_once("\"map_fingerprint\": ")?;
    parse_fingerprint(value.get(1..33)?)
}

/// The parameters that a file's `field` gives by name.
pub fn parse_parameters<T: Tunable>(field: &str, changes: &BTreeMap<String, f64>) -> Result<T, String> {
    T::from_changes(changes).map_err(|(name, fault)| format!("{field}: {} {fault}", excerpt(name)))
}
