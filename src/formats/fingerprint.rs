//! A map's fingerprint as files give it: 32 hexadecimal digits.

use crate::model::Fingerprint;

pub fn parse(digits: &str) -> Option<Fingerprint> {
    let whole = digits.len() == 32 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    u128::from_str_radix(digits, 16).ok().filter(|_| whole).map(Fingerprint)
}
