//! Gives YAML's whole numbers their spelling back, since `0x1F` may be a name.
//!
//! Asking the parser where each value is would slow every file. So only a file that may have such a number is
//! read again, to find those.

use std::fmt;

use serde::de::{Deserialize, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_saphyr::Spanned;

use super::value::Value;

/// Whether a whole number in this YAML might be spelt as anything but its digits.
pub fn may_differ(source: &str) -> bool {
    source.as_bytes().windows(3).any(|letters| match *letters {
        [before, ..] if before.is_ascii_alphanumeric() => false,
        [_, b'0', radix] => b"xXoObB".contains(&radix),
        [_, b'+', digit] => digit.is_ascii_digit(),
        _ => false,
    })
}

/// The number that `0x1F`, `0o17` or `-0b11` stands for.
pub fn with_radix(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase();
    let (radix, (sign, digits)) = [(16, "0x"), (8, "0o"), (2, "0b")]
        .into_iter()
        .find_map(|(radix, mark)| Some((radix, text.split_once(mark)?)))?;
    let number = i64::from_str_radix(&format!("{sign}{digits}"), radix).ok();
    number.filter(|_| ["", "+", "-"].contains(&sign)).map(|number| number as f64)
}

/// Turns each such number of a tree into text, from the source that the tree was read from.
pub struct Respell<'v> {
    pub tree: &'v mut Value,
    pub source: &'v str,
}

impl<'de> DeserializeSeed<'de> for Respell<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        match *self.tree {
            Value::List(_) | Value::Object(_) => deserializer.deserialize_any(self),
            Value::Whole(number) => {
                let span = Spanned::<IgnoredAny>::deserialize(deserializer)?.defined.span();
                let bytes = span.byte_offset().zip(span.byte_len());
                let typed =
                    bytes.and_then(|(start, len)| self.source.get(start as usize..(start + len) as usize));
                let is_respelt =
                    |typed: &&str| typed.starts_with('+') || with_radix(typed) == Some(number as f64);
                typed.filter(is_respelt).into_iter().for_each(|typed| *self.tree = Value::Text(typed.into()));
                Ok(())
            }
            _ => IgnoredAny::deserialize(deserializer).map(drop),
        }
    }
}

impl<'de> Visitor<'de> for Respell<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("what was read before")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let source = self.source;
        if let Value::List(items) = self.tree {
            items
                .iter_mut()
                .try_for_each(|tree| list.next_element_seed(Respell { tree, source }).map(drop))?;
        }
        list.next_element::<IgnoredAny>().map(drop)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let source = self.source;
        if let Value::Object(members) = self.tree {
            for (_, tree) in members {
                object.next_key::<String>()?;
                object.next_value_seed(Respell { tree, source })?;
            }
        }
        object.next_key::<String>().map(drop)
    }
}
