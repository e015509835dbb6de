//! MovingAI's `.map` files: `type`, `height` and `width` lines, then `map`, then the rows.

use crate::formats::{ParseError, excerpt, grid, text};
use crate::model::Map;

/// The grid is four-connected whatever `type` says, as in the MAPF benchmarks.
pub fn parse(source: &str) -> Result<Map, ParseError> {
    let mut lines = text::lines(source);
    let (mut width, mut height) = (None, None);
    let mut header_end = 1;
    loop {
        let Some((number, line)) = lines.next() else {
            let message = "the file ends before the line \"map\" of a MovingAI map";
            return Err(ParseError::new(header_end, message));
        };
        header_end = number;
        let (key, value) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let size = || {
            let message = format!("{key} must be a whole number, not {}", excerpt(value.trim()));
            value.trim().parse::<usize>().map_err(|_| ParseError::new(number, message))
        };
        match key.to_ascii_lowercase().as_str() {
            "type" => {}
            "width" => width = Some(size()?),
            "height" => height = Some(size()?),
            "map" if value.is_empty() => break,
            _ => {
                let message = "expected a MovingAI map's type, height, width or map line";
                return Err(ParseError::new(number, format!("{message}, found {}", excerpt(line))));
            }
        }
    }
    let (Some(width), Some(height)) = (width, height) else {
        return Err(ParseError::new(header_end, "height and width must both come before \"map\""));
    };
    grid::check_size(width, height).map_err(|message| ParseError::new(header_end, message))?;

    let (numbers, rows): (Vec<_>, Vec<_>) = lines.take(height + 1).unzip();
    if rows.len() != height {
        let found = if rows.len() > height { "more".into() } else { rows.len().to_string() };
        let line = numbers.last().copied().unwrap_or(header_end);
        return Err(ParseError::new(line, format!("the header gives {height} rows, but there are {found}")));
    }
    let grid =
        grid::from_rows(&rows, width).map_err(|error| ParseError::new(numbers[error.row], error.message))?;
    Ok(Map::from_grid(grid))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_letter_under_a_loosely_typed_header() {
        let map = parse("Type octile\nWIDTH\t4\n height  2 \n\nmap\n.GS@ \nOTWE\n\n").unwrap();
        assert_eq!(grid::to_rows(map.grid().unwrap()), ["...@", "@@@."]);
    }

    #[test]
    fn faults_name_their_line() {
        for (source, line, words) in [
            ("", 1, "ends before"),
            ("version 1", 1, "found \"version 1\""),
            ("height two", 1, "whole number"),
            ("height 1\nmap\n.", 2, "width"),
            ("height 0\nwidth 1\nmap", 3, "empty"),
            ("height 99999999999\nwidth 99999999999\nmap", 3, "limit"),
            ("height 2\nwidth 2\nmap\n..", 4, "there are 1"),
            ("height 1\nwidth 2\nmap\n..\n..", 5, "there are more"),
            ("height 2\nwidth 2\nmap\n..\n...", 5, "3 cells"),
            ("height 1\nwidth 2\nmap\n.é", 4, "'é' at x = 1"),
        ] {
            let error = parse(source).unwrap_err();
            assert!(error.line == line && error.message.contains(words), "{source:?}: {error}");
        }
    }
}
