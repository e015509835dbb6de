//! JSON, with errors that name the field.

use serde::de::DeserializeOwned;

/// An error gives the field's path, line and column.
pub fn parse<M: DeserializeOwned>(text: &str) -> Result<M, String> {
    serde_json::from_str(text).map_err(|plain| {
        if !plain.is_data() {
            return format!("not valid JSON: {plain}");
        }
        // Tracking the path costs time, so only a failed parse is done again with it.
        let tracked = serde_path_to_error::deserialize::<_, M>(&mut serde_json::Deserializer::from_str(text));
        match tracked {
            Err(error) if error.path().iter().next().is_some() => error.to_string(),
            _ => plain.to_string(),
        }
    })
}
