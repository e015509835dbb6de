//! A file of bearer tokens: one a line, with `#` before a comment. Errors never quote a line.

use super::{ParseError, text};

/// A file with no token is refused.
pub fn parse(source: &str) -> Result<Vec<String>, ParseError> {
    let token = |(number, line): (usize, &str)| match line.bytes().all(|byte| byte.is_ascii_graphic()) {
        true => Ok(line.to_owned()),
        false => Err(ParseError::new(number, "a token is ASCII with no spaces, alone on its line")),
    };
    let lines = text::lines(source).filter(|(_, line)| !line.starts_with('#'));
    let tokens: Vec<_> = lines.map(token).collect::<Result<_, _>>()?;
    if tokens.is_empty() { Err(ParseError::new(1, "the file has no token")) } else { Ok(tokens) }
}
