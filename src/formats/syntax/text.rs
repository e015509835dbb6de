//! Turns a file, however an editor saved it, into text with `\n` line ends. Every reader starts here.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::str::FromStr;

use encoding_rs::{Encoding, UTF_8};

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

/// Decodes text in the encoding that its byte-order mark or its XML declaration names, or else in UTF-8.
pub fn decode(bytes: Vec<u8>) -> Result<String, ParseError> {
    let (text, encoding, is_malformed) = declared_encoding(&bytes).unwrap_or(UTF_8).decode(&bytes);
    if let Some(bad) = text.find(|letter| letter == '\0' || (is_malformed && letter == '\u{FFFD}')) {
        let line = 1 + text[..bad].matches('\n').count();
        return Err(ParseError::new(line, format!("not {} text; save the file as UTF-8", encoding.name())));
    }
    // A tool that takes a byte-order mark for text, and adds its own, leaves two.
    let mut text = text.trim_start_matches('\u{FEFF}').to_owned();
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

/// The encoding in `<?xml version="1.0" encoding="ISO-8859-1"?>`.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    Some(Encoding::for_label(rest.split(['"', '\'']).nth(1)?.as_bytes())?.output_encoding())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        for text in ["a\né\n", "a\r\né\r\n", "a\ré\r"] {
            let marked = format!("\u{FEFF}{text}");
            let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.into(), marked.into(), little, big] {
                assert_eq!(decode(bytes).unwrap(), "a\né\n");
            }
        }
    }

    #[test]
    fn xml_is_read_in_the_encoding_that_it_declares() {
        for (label, letter) in [("ISO-8859-1", &b"\xE9"[..]), ("utf-8", b"\xC3\xA9"), ("UTF-16", b"\xC3\xA9")]
        {
            let declaration = format!("<?xml version='1.0' encoding='{label}'?>");
            assert_eq!(decode([declaration.as_bytes(), letter].concat()).unwrap(), declaration + "é");
        }
    }

    #[test]
    fn a_code_page_or_a_cut_file_is_refused_at_its_line() {
        assert_eq!(decode(b"a\nb\n\xE9".into()).unwrap_err().line, 3);
        assert_eq!(decode(b"\xFF\xFEa\0\n\0b".into()).unwrap_err().line, 2);
        assert_eq!(decode(b"a\0b\0".into()).unwrap_err().line, 1, "UTF-16 needs its byte-order mark");
    }
}
