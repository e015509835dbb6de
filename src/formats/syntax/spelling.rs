//! Gives YAML's whole numbers their spelling back, since `0x1F` may be a name.
//!
//! The parser hands over a scalar as it was typed only if asked for text, and refuses that for a list or a
//! mapping. So the file is read again, once its shape is known.

use std::fmt;

use serde::de::{Deserialize, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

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
pub struct Respell<'v>(pub &'v mut Value);

impl<'de> DeserializeSeed<'de> for Respell<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        match *self.0 {
            Value::List(_) | Value::Object(_) => deserializer.deserialize_any(self),
            Value::Whole(number) => String::deserialize(deserializer).map(|typed| {
                if typed != number.to_string() {
                    *self.0 = Value::Text(typed.into());
                }
            }),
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
        if let Value::List(items) = self.0 {
            items.iter_mut().try_for_each(|item| list.next_element_seed(Respell(item)).map(drop))?;
        }
        list.next_element::<IgnoredAny>().map(drop)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        if let Value::Object(members) = self.0 {
            for (_, value) in members {
                object.next_key::<String>()?;
                object.next_value_seed(Respell(value))?;
            }
        }
        object.next_key::<String>().map(drop)
    }
}
