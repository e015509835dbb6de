//! A heading with a few examples under it.

use std::io::{self, Write};

use crate::cli::output::{self, Out};

const SHOWN: usize = 5;

/// Writes nothing if there are no items.
pub fn section<T>(out: &mut Out, heading: &str, items: &[T], line: impl Fn(&T) -> String) -> io::Result<()> {
    if !items.is_empty() {
        writeln!(out, "{heading}:")?;
    }
    output::list(out, items, SHOWN, line)
}
