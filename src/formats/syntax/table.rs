//! Reads CSV as a spreadsheet saves it: any usual separator, a title above the header, empty rows.

use std::fmt;

use csv::{ReaderBuilder, StringRecord};

use crate::formats::{ParseError, excerpt};

/// The header is among this many lines that are not blank.
const HEADER_LINES: usize = 30;
const MAX_HEADER_BYTES: usize = 1 << 14;

/// The alternative headings of one column, in lower case, with only letters and digits.
pub type Headings = &'static [&'static str];

pub struct Table<'a> {
    /// The text from the header line on.
    source: &'a str,
    header_line: usize,
    separator: u8,
    header: Vec<String>,
    is_used: Vec<bool>,
}

pub struct Row<'t> {
    table: &'t Table<'t>,
    pub line: usize,
    record: StringRecord,
}

impl<'a> Table<'a> {
    /// The table under the first line that has a heading of each of these columns.
    pub fn find(source: &'a str, needed: &[Headings]) -> Option<Self> {
        let mut start = 0;
        let lines = (1..).zip(source.split_inclusive('\n')).map(|(number, line)| {
            start += line.len();
            (number, line, &source[start - line.len()..])
        });
        let lines = lines.filter(|(_, line, _)| !line.trim().is_empty()).take(HEADER_LINES);
        // A quick test first: a CSV reader is slow to set up, and most files that get here are not tables.
        let may_head = |letters: String| {
            needed.iter().all(|headings| headings.iter().any(|heading| letters.contains(heading)))
        };
        let candidates = lines.filter(|(_, line, _)| line.len() <= MAX_HEADER_BYTES && may_head(key(line)));
        for (header_line, line, source) in candidates {
            for &separator in b",;\t|".iter().filter(|separator| line.as_bytes().contains(separator)) {
                let Some(Ok(record)) = reader(line, separator).records().next() else { continue };
                let header: Vec<_> = record.iter().map(|heading| tidy(heading).to_owned()).collect();
                let is_used = vec![false; header.len()];
                let table = Self { source, header_line, separator, header, is_used };
                if needed.iter().all(|headings| table.has(headings)) {
                    return Some(table);
                }
            }
        }
        None
    }

    pub fn has(&self, headings: Headings) -> bool {
        self.header.iter().any(|heading| headings.contains(&key(heading).as_str()))
    }

    pub fn column(&mut self, headings: Headings) -> Result<Option<usize>, ParseError> {
        match self.columns(|key| headings.contains(&key))[..] {
            [first, second, ..] => {
                let [first, second] = [first, second].map(|column| excerpt(&self.header[column]));
                Err(self.fault(format!("the columns {first} and {second} mean the same; remove one")))
            }
            ref found => Ok(found.first().copied()),
        }
    }

    /// An x column and a y column: both or neither.
    pub fn pair(&mut self, [x, y]: [Headings; 2]) -> Result<Option<[usize; 2]>, ParseError> {
        match [self.column(x)?, self.column(y)?] {
            [Some(x), Some(y)] => Ok(Some([x, y])),
            [None, None] => Ok(None),
            [Some(one), None] | [None, Some(one)] => {
                let one = excerpt(&self.header[one]);
                Err(self.fault(format!("the column {one} needs its partner: give both x and y")))
            }
        }
    }

    pub fn columns(&mut self, is_wanted: impl Fn(&str) -> bool) -> Vec<usize> {
        let found: Vec<_> = (0..self.header.len()).filter(|&at| is_wanted(&key(&self.header[at]))).collect();
        found.iter().for_each(|&column| self.is_used[column] = true);
        found
    }

    /// The number that a column's heading ends with.
    pub fn number_of(&self, column: usize) -> Option<u64> {
        key(&self.header[column]).trim_start_matches(char::is_alphabetic).parse().ok()
    }

    /// The headings that no one has asked for.
    pub fn unused(&self) -> impl Iterator<Item = &str> {
        let unused =
            self.header.iter().zip(&self.is_used).filter(|&(heading, used)| !used && !heading.is_empty());
        unused.map(|(heading, _)| heading.as_str())
    }

    pub fn fault(&self, message: impl Into<String>) -> ParseError {
        ParseError::new(self.header_line, message)
    }

    /// Leaves out empty rows, and the header wherever it comes again.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row<'_>, ParseError>> {
        let rows = reader(self.source, self.separator).into_records().map(|record| match record {
            Ok(record) => self.row(record),
            Err(error) => Err(self.fault(error.to_string())),
        });
        let is_data = |Row { record, .. }: &Row<'_>| {
            record.iter().any(|cell| !tidy(cell).is_empty()) && !record.iter().map(tidy).eq(&self.header)
        };
        rows.filter(move |row| row.as_ref().map_or(true, is_data))
    }

    fn row(&self, record: StringRecord) -> Result<Row<'_>, ParseError> {
        // The reader's position is before any blank lines that it skipped.
        let (start, line) = record.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
        let rest = self.source.get(start..).unwrap_or("");
        let line = self.header_line + line - 1 + rest.bytes().take_while(|&byte| byte == b'\n').count();
        let last = record.iter().next_back().unwrap_or("");
        if last.contains('\n')
            && rest.strip_suffix(&last.replace('"', "\"\"")).is_some_and(|s| s.ends_with('"'))
        {
            return Err(ParseError::new(line, "a quote is opened and never closed"));
        }
        let headed = self.header.iter().rposition(|heading| !heading.is_empty()).map_or(0, |last| last + 1);
        if let Some(extra) = record.iter().skip(headed).map(tidy).find(|cell| !cell.is_empty()) {
            let (extra, separator) = (excerpt(extra), char::from(self.separator));
            let message =
                format!("{extra} is under no heading; put a cell that holds {separator:?} in quotes");
            return Err(ParseError::new(line, message));
        }
        Ok(Row { table: self, line, record })
    }
}

impl Row<'_> {
    /// `None` if the cell is empty, or there is no such column.
    pub fn get(&self, column: impl Into<Option<usize>>) -> Option<&str> {
        self.record.get(column.into()?).map(tidy).filter(|cell| !cell.is_empty())
    }

    /// The first cell that is not empty.
    pub fn first(&self) -> Option<&str> {
        self.record.iter().map(tidy).find(|cell| !cell.is_empty())
    }

    pub fn fault(&self, column: usize, message: impl fmt::Display) -> ParseError {
        ParseError::new(self.line, format!("column {}: {message}", excerpt(&self.table.header[column])))
    }

    pub fn number(&self, column: usize) -> Result<Option<f64>, ParseError> {
        let number = self.get(column).map(|text| self.parse_number(text));
        number.transpose().map_err(|why| self.fault(column, why))
    }

    /// Both numbers or neither.
    pub fn pair(&self, [x, y]: [usize; 2]) -> Result<Option<[f64; 2]>, ParseError> {
        match (self.number(x)?, self.number(y)?) {
            (Some(x), Some(y)) => Ok(Some([x, y])),
            (None, None) => Ok(None),
            (given, _) => Err(self.fault(given.map_or(x, |_| y), "give both x and y, or neither")),
        }
    }

    /// With a decimal point or a decimal comma. Semicolons between cells show that a comma is decimal.
    pub fn parse_number(&self, text: &str) -> Result<f64, String> {
        let plain = text.replace(',', ".").replace('\u{2212}', "-");
        let number = plain.parse().ok().filter(|number: &f64| number.is_finite());
        let number = number.ok_or_else(|| format!("expected a plain number, found {}", excerpt(text)))?;
        let may_be_thousands = text.split_once(',').is_some_and(|(_, digits)| digits.len() == 3);
        if may_be_thousands && (1.0..1000.0).contains(&number.abs()) && self.table.separator != b';' {
            return Err(format!("write {} as {plain} or as {}", excerpt(text), text.replace(',', "")));
        }
        Ok(number)
    }
}

fn reader(source: &str, separator: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(source.as_bytes())
}

/// Trims a cell, and strips the quotes that the CSV reader keeps when a space comes before them.
fn tidy(cell: &str) -> &str {
    let cell =
        cell.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{FEFF}' | '\u{200B}'));
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
}

/// A heading as it is compared: `Start X (m)` becomes `startx`.
pub fn key(heading: &str) -> String {
    let heading = heading.to_lowercase();
    let bare = ["(m)", "[m]", "_m"].iter().find_map(|unit| heading.strip_suffix(unit)).unwrap_or(&heading);
    bare.chars().filter(|letter| letter.is_alphanumeric()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lengths(source: &str) -> Result<Vec<(usize, Option<f64>)>, ParseError> {
        let mut table = Table::find(source, &[&["name"], &["length"]]).unwrap();
        let column = table.column(&["length"])?.unwrap();
        table.rows().map(|row| row.and_then(|row| Ok((row.line, row.number(column)?)))).collect()
    }

    #[test]
    fn reads_under_a_title_with_semicolons_and_decimal_commas() {
        let source = "sep=;\nHall 2, \"east;;\n\n NAME ;Length (m);\na;1,250;\n;;\n\n\"b;\nc\"; 2.5\nd\n";
        assert_eq!(lengths(source).unwrap(), [(5, Some(1.25)), (8, Some(2.5)), (10, None)]);
    }

    #[test]
    fn what_could_be_misread_is_refused_at_its_line() {
        for (source, words) in [
            ("name,length\na,\"1,250\"", "line 2: column \"length\": write \"1,250\" as 1.250 or as 1250"),
            ("name,length\n\na,1,5", "line 3: \"5\" is under no heading"),
            ("name,length,note\na,1,\"6 in\nb,2,\n", "line 2: a quote is opened"),
            ("name,length,LENGTH\n", "line 1: the columns \"length\" and \"LENGTH\" mean the same"),
            ("name,length\na,inf", "expected a plain number"),
        ] {
            let error = lengths(source).unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
