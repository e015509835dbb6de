//! JSON, with errors that name the field.

use serde::de::DeserializeOwned;

use super::{excerpt, text};

/// An error gives the field's path, line and column.
pub fn parse<M: DeserializeOwned>(text: &str) -> Result<M, String> {
    serde_json::from_str(text).map_err(|plain| {
        if !plain.is_data() {
            return syntax_fault(text, &plain);
        }
        // Tracking the path costs time, so only a failed parse is done again with it.
        let tracked = serde_path_to_error::deserialize::<_, M>(&mut serde_json::Deserializer::from_str(text));
        match tracked {
            Err(error) if error.path().iter().next().is_some() => error.to_string(),
            _ => plain.to_string(),
        }
    })
}

/// Adds what was found, since the parser says only "expected value" of a comment or a NaN.
pub fn syntax_fault(source: &str, error: &serde_json::Error) -> String {
    let line = source.lines().nth(error.line().saturating_sub(1)).filter(|_| error.is_syntax());
    let found = line.and_then(|line| line.get(line.floor_char_boundary(error.column().saturating_sub(1))..));
    let found = found.map(|found| format!(", where it has {}", excerpt(found))).unwrap_or_default();
    format!("not valid JSON: {error}{found}{}", text::odd_space(source))
}
