//! TOML, with errors that never quote a line: it may hold a secret.

use serde::de::DeserializeOwned;

use crate::formats::{ParseError, text};

pub fn parse<T: DeserializeOwned>(source: &str) -> Result<T, ParseError> {
    toml::from_str(source).map_err(|error| {
        let before = source.bytes().take(error.span().map_or(0, |span| span.start));
        let message = format!("{}{}", error.message(), text::odd_space(source));
        ParseError::new(1 + before.filter(|&byte| byte == b'\n').count(), message)
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_fault_gives_its_line_and_not_what_is_on_it() {
        let fault = super::parse::<toml::Table>("a = 1\nurl = \"http://me:secret@host").unwrap_err();
        assert!(fault.line == 2 && !fault.message.contains("secret"), "{fault}");
    }
}
