//! What the names of rankers and of guidance have in common.

use crate::formats::excerpt;

/// Whether something is used only where it is named, and never as `learned`.
pub fn is_candidate(name: &str) -> bool {
    name.split(|letter: char| !letter.is_alphabetic()).next() == Some("candidate")
}

/// The first few names. A gRPC status must fit in a header.
pub fn some_of<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    const SHOWN: usize = 12;
    let count = names.len();
    let shown = names.take(SHOWN).map(|name| excerpt(name)).collect::<Vec<_>>().join(", ");
    match count {
        0 => "none".into(),
        1..=SHOWN => shown,
        _ => format!("{shown} and {} more", count - SHOWN),
    }
}
