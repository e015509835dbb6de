//! Tells from the start of a file whether it is a map, and in which syntax. A damaged map counts as one.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::readers::edges;
use crate::formats::text;

const HEAD_BYTES: usize = 1 << 16;

/// YAML keys that have a block under them, in Open-RMF's and libMultiRobotPlanning's files.
const BLOCKS: &[&str] = &["levels", "map", "roadmap", "agents", "crowd_sim"];

/// Strings that a map's JSON has, and a request's or a ranker's has not.
const JSON_MARKS: [&str; 6] = [
    "\"layouts\"",
    "\"featurecollection\"",
    "\"geometry\"",
    "\"levels\"",
    "\"dimensions\"",
    "\"free_thresh\"",
];

pub enum Syntax {
    MovingAi,
    Csv,
    Json,
    Xml,
    Yaml,
}

pub fn syntax(source: &str) -> Option<Syntax> {
    let head = &source[..source.floor_char_boundary(HEAD_BYTES)];
    let first_word = head.split_whitespace().next()?.to_ascii_lowercase();
    // A CSV's title may be `Map: hall 2`.
    let opens_block = |(key, value): (&str, &str)| {
        is_one_of(key, BLOCKS) && (value.is_empty() || value.starts_with(['{', '[', '#', '&', '!']))
    };
    if first_word.starts_with('<') {
        Some(Syntax::Xml)
    } else if flow_mapping(head).is_some() {
        Some(Syntax::Yaml)
    } else if first_word.starts_with('{') {
        Some(Syntax::Json)
    } else if yaml_entries(head).any(opens_block) || has_yaml_key(head, &["image", "building_name"]) {
        Some(Syntax::Yaml)
    } else if edges::looks_like(head) {
        Some(Syntax::Csv)
    } else if first_word.starts_with("//") || first_word.starts_with("/*") {
        // JSON has no comments, and its parser says so best.
        Some(Syntax::Json)
    } else {
        ["type", "height", "width", "map"].contains(&first_word.as_str()).then_some(Syntax::MovingAi)
    }
}

/// Picks out the maps in a folder that also holds other files.
pub fn is_map(path: &Path) -> bool {
    let Some(head) = head(path) else { return false };
    let lower = head.to_ascii_lowercase();
    match syntax(&head) {
        Some(Syntax::Json) => {
            !lower.contains("\"problem\"") && JSON_MARKS.iter().any(|mark| lower.contains(mark))
        }
        Some(Syntax::Xml) => lower.contains("<model"),
        Some(Syntax::MovingAi) => text::lines(&lower).take(4).any(|(_, line)| line == "map"),
        Some(Syntax::Yaml) if has_yaml_key(&head, &["image"]) => {
            has_yaml_key(&head, &["resolution", "origin"])
        }
        Some(Syntax::Yaml) => has_yaml_key(&head, BLOCKS) || has_yaml_key(&head, &["building_name"]),
        Some(Syntax::Csv) => true,
        None => false,
    }
}

/// The ASCII at the start of a file, whatever its encoding. A bad encoding is left for the reader to report.
pub fn head(path: &Path) -> Option<String> {
    let mut bytes = Vec::new();
    File::open(path).ok()?.take(2 * HEAD_BYTES as u64).read_to_end(&mut bytes).ok()?;
    let ascii = bytes.iter().filter(|byte| matches!(byte, 1..=0x7F)).map(|&byte| char::from(byte));
    (!is_image(&bytes)).then(|| ascii.map(|letter| if letter == '\r' { '\n' } else { letter }).collect())
}

pub fn is_image(bytes: &[u8]) -> bool {
    matches!(bytes, [0x89, b'P', b'N', b'G', ..] | [b'P', b'1'..=b'7', b'\n' | b'\r', ..])
}

pub fn has_yaml_key(source: &str, keys: &[&str]) -> bool {
    match flow_mapping(source) {
        Some(inside) => flow_keys(inside).any(|key| is_one_of(key, keys)),
        None => yaml_entries(source).any(|(key, _)| is_one_of(key, keys)),
    }
}

/// What follows the opening brace, if the text is YAML in flow style. JSON has a double quote there, and
/// nothing before.
fn flow_mapping(source: &str) -> Option<&str> {
    let mut rest = source.trim_start();
    while rest.starts_with(['#', '%']) {
        rest = rest.split_once('\n')?.1.trim_start();
    }
    let inside = rest.trim_start_matches("---").trim_start().strip_prefix('{')?;
    let has_plain_key =
        inside.trim_start().starts_with(|letter: char| letter.is_alphabetic() || "'#".contains(letter));
    (has_plain_key || !source.trim_start().starts_with('{')).then_some(inside)
}

/// The keys at the top level of a mapping in flow style.
fn flow_keys(inside: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0_isize;
    inside.split_inclusive([',', '\n', '{', '}', '[', ']']).filter_map(move |part| {
        let key = part.split_once(':').filter(|_| depth == 0);
        depth += isize::from(part.ends_with(['{', '['])) - isize::from(part.ends_with(['}', ']']));
        key.map(|(key, _)| key.trim().trim_matches(['"', '\'']))
    })
}

/// The keys and values at the top level.
fn yaml_entries(source: &str) -> impl Iterator<Item = (&str, &str)> {
    let entries = source.lines().filter(|line| !line.trim_start().starts_with('#'));
    let mut entries = entries.filter_map(|line| line.split_once(':')).peekable();
    let indent = |key: &str| key.len() - key.trim_start().len();
    let top = entries.peek().map_or(0, |(key, _)| indent(key));
    entries
        .filter(move |(key, _)| indent(key) <= top)
        .map(|(key, value)| (key.trim().trim_matches(['"', '\'']), value.trim()))
}

fn is_one_of(key: &str, keys: &[&str]) -> bool {
    keys.iter().any(|known| known.eq_ignore_ascii_case(key))
}
