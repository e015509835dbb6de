//! Turns a file, however an editor saved it, into text with `\n` line ends. Every reader starts here.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::str::FromStr;

use crate::formats::{FileError, ParseError, excerpt};

/// No file is read past this size, so a device or a wrong file cannot exhaust memory.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// Reads and decodes a file. The path `-` is standard input.
pub fn read(path: &Path) -> Result<String, FileError> {
    decode(read_bytes(path)?).map_err(|error| FileError::new(path, error))
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    let mut fill = |source: &mut dyn Read| source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes);
    let size = if path == Path::new("-") {
        fill(&mut io::stdin())
    } else {
        File::open(path).and_then(|mut file| fill(&mut file))
    };
    if size.map_err(|error| FileError::new(path, error))? as u64 > MAX_FILE_BYTES {
        return Err(FileError::new(path, format!("larger than the limit of {} MiB", MAX_FILE_BYTES >> 20)));
    }
    Ok(bytes)
}

/// Opens a file to read by lines. One of any size is taken, but a large one must be plain UTF-8.
pub fn open(path: &Path) -> Result<Box<dyn BufRead>, FileError> {
    const LARGE: u64 = 32 << 20;
    if path.metadata().is_ok_and(|metadata| metadata.len() > LARGE) {
        return Ok(Box::new(BufReader::new(File::open(path).map_err(|error| FileError::new(path, error))?)));
    }
    Ok(Box::new(Cursor::new(read(path)?)))
}

/// A user's text with no control characters, which would break a line, a terminal or XML.
pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{FFFE}' | '\u{FFFF}'), "\u{FFFD}")
}

/// Reads a file and parses it, naming the file in any error.
pub fn read_with<T, E: fmt::Display>(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<T, E>,
) -> Result<T, FileError> {
    parse(&read(path)?).map_err(|error| FileError::new(path, error))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, not guessed.
pub fn decode(bytes: Vec<u8>) -> Result<String, ParseError> {
    // Every format here begins with an ASCII character, so a zero byte in the first two shows UTF-16.
    let mut text = match bytes[..] {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes)
            .map_err(|error| undecodable(&error.as_bytes()[..error.utf8_error().valid_up_to()]))?,
    };
    if let Some(zero) = text.find('\0') {
        return Err(undecodable(&text.as_bytes()[..zero]));
    }
    text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
    if text.contains('\r') {
        // Windows writes CR CR LF when text that already has CRLF goes through a text-mode file.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

/// The lines that are not blank, trimmed, each with its number from 1.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// A hint for a syntax error, if the text has a no-break space, as web pages and word processors leave.
pub fn odd_space(text: &str) -> String {
    let line = text.lines().position(|line| line.contains('\u{A0}'));
    line.map(|line| format!("; line {} has a no-break space: type a plain one", line + 1)).unwrap_or_default()
}

/// `what` names the number in the error.
pub fn whole<T: FromStr>(what: &str, text: &str) -> Result<T, String> {
    text.parse().map_err(|_| format!("{what} must be a whole number from 0, not {}", excerpt(text)))
}

/// A word for yes or no, in any letter case.
pub fn flag(word: &str) -> Option<bool> {
    match word.trim().to_ascii_lowercase().as_str() {
        "true" | "yes" | "y" | "on" | "1" => Some(true),
        "false" | "no" | "n" | "off" | "0" => Some(false),
        _ => None,
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, ParseError> {
    let (pairs, rest) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for letter in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(letter.map_err(|_| undecodable(text.as_bytes()))?);
    }
    if rest.is_empty() { Ok(text) } else { Err(undecodable(text.as_bytes())) }
}

fn undecodable(before: &[u8]) -> ParseError {
    let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
    ParseError::new(line, "not UTF-8 or UTF-16 text; save the file as UTF-8")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        for text in ["a\né\n", "a\r\né\r\n", "\u{FEFF}a\ré\r"] {
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.into(), little, big] {
                assert_eq!(decode(bytes).unwrap(), "a\né\n");
            }
        }
    }

    #[test]
    fn a_code_page_or_a_cut_file_is_refused_at_its_line() {
        assert_eq!(decode(b"a\nb\n\xE9".into()).unwrap_err().line, 3);
        assert_eq!(decode(b"\xFF\xFEa\0\n\0b".into()).unwrap_err().line, 2);
    }
}
