//! Messages in proto3 JSON, with errors that name the field.

use serde::de::DeserializeOwned;

use super::tree;
use super::value::Value;

/// The generated deserialisers' message for a bad number, which would tell a user nothing.
const NOT_A_NUMBER: &str = "data did not match any variant of untagged enum Content";

/// In place of theirs for a bad duration, such as "invalid digit found in string".
const NOT_A_DURATION: &str =
    r#"expected seconds in quotes, with no unit but "s", such as "5s" or "0.2s" for 200ms"#;

/// An error gives the field's path, and its line and column where they are known.
pub fn parse<M: DeserializeOwned>(text: &str) -> Result<M, String> {
    // Tracking paths and respelling are slow, so they are tried only after a plain parse fails.
    serde_json::from_str(text).or_else(|plain| {
        if !plain.is_data() {
            return Err(tree::syntax_fault(text, &plain));
        }
        let as_written = || tracked::<M, _>(&mut serde_json::Deserializer::from_str(text));
        let Ok(tree) = tree::from_json(text) else {
            return Err(as_written().err().unwrap_or_else(|| plain.to_string()));
        };
        // The tree has no line numbers, so take the fault from the text where it is the same one.
        tracked(respell(tree))
            .map_err(|fault| as_written().err().filter(|placed| placed.starts_with(&fault)).unwrap_or(fault))
    })
}

fn tracked<'de, M: DeserializeOwned, D: serde::Deserializer<'de>>(source: D) -> Result<M, String> {
    serde_path_to_error::deserialize(source).map_err(|error| {
        let (path, fault) = (error.path().to_string(), error.to_string());
        if path.ends_with("timeLimit") || path.ends_with("time_limit") {
            let place = fault.rfind(" at line ").map_or("", |start| &fault[start..]);
            return format!("{path}: {NOT_A_DURATION}{place}");
        }
        let fault = fault.replace("expected expected", "expected");
        fault.replace(NOT_A_NUMBER, "expected a number of this field's type and range")
    })
}

/// Proto3 JSON lets null stand for a default and 1.0 for 1. The generated deserialisers take neither.
fn respell(value: Value) -> serde_json::Value {
    /// A larger float may differ from the whole number that was written.
    const EXACT_BELOW: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
    match value {
        Value::Null => serde_json::Value::Null,
        Value::Flag(flag) => flag.into(),
        Value::Whole(number) => number.into(),
        Value::Number(real) if real.fract() == 0.0 && real.abs() < EXACT_BELOW => (real as i64).into(),
        Value::Number(number) => number.into(),
        Value::Text(text) => String::from(text).into(),
        Value::List(items) => items.into_iter().map(respell).collect(),
        Value::Object(members) => {
            let given = members.into_iter().filter(|(_, value)| !matches!(value, Value::Null));
            given.map(|(key, value)| (key, respell(value))).collect()
        }
    }
}
