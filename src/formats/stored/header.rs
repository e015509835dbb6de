//! What a stored file says of itself: its format, its version and its map.

use serde::{Deserialize, Serialize};

use crate::model::Fingerprint;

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
