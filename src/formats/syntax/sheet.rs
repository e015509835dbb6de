//! Writes tables as CSV that a spreadsheet opens safely.

use std::path::Path;

use crate::formats::{FileError, atomic};

pub enum SheetCell {
    Text(String),
    /// `None` is an empty cell.
    Number(Option<f64>),
}

/// Writes the file whole or not at all.
pub fn write(path: &Path, header: &[&str], rows: &[Vec<SheetCell>]) -> Result<(), FileError> {
    atomic::write(path, render(header, rows).map_err(|error| FileError::new(path, error))?)
}

fn render(header: &[&str], rows: &[Vec<SheetCell>]) -> csv::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(header)?;
    for row in rows {
        writer.write_record(row.iter().map(cell))?;
    }
    let bytes = writer.into_inner().map_err(csv::IntoInnerError::into_error)?;
    // Without a byte-order mark, Excel reads UTF-8 in a legacy code page.
    Ok(if bytes.is_ascii() { bytes } else { ["\u{FEFF}".as_bytes(), &bytes].concat() })
}

fn cell(field: &SheetCell) -> String {
    match field {
        // A spreadsheet would run this as a formula.
        SheetCell::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
        SheetCell::Text(text) => text.clone(),
        SheetCell::Number(Some(number)) => ((number * 1e9).round() / 1e9).to_string(),
        SheetCell::Number(None) => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        let row = |text: &str, number| vec![SheetCell::Text(text.into()), SheetCell::Number(number)];
        let rows = [row("=1+1", Some(-0.1 - 0.2)), row("é, \"b\"", None)];
        let bytes = render(&["name", "x"], &rows).unwrap();
        assert_eq!(String::from_utf8(bytes).unwrap(), "\u{FEFF}name,x\n'=1+1,-0.3\n\"é, \"\"b\"\"\",\n");
    }
}
