//! XML with no entities, and with limits on its size and depth. Every fault names its line.

use std::fmt;

use roxmltree::{Document, Error, Node, ParsingOptions};

use crate::formats::{ParseError, excerpt, text};

const MAX_NODES: u32 = 1 << 22;
const MAX_DEPTH: usize = 128;
/// The parser takes quadratic time in an element's attributes and in its namespaces.
const MAX_ATTRIBUTES: usize = 256;

pub fn parse(source: &str) -> Result<Document<'_>, String> {
    check_shape(source)?;
    // A blank line before the declaration is not allowed, but does no harm.
    let source = if source.trim_start().starts_with("<?xml") { source.trim_start() } else { source };
    let options = ParsingOptions { nodes_limit: MAX_NODES, ..ParsingOptions::default() };
    Document::parse_with_options(source, options).map_err(|error| match error {
        Error::DtdDetected => "the XML has a DOCTYPE, which may define entities; remove it".into(),
        Error::NodesLimitReached => format!("the XML is over the limit of {MAX_NODES} nodes"),
        error => format!("not valid XML: {}", text::printable(&error.to_string())),
    })
}

fn check_shape(source: &str) -> Result<(), ParseError> {
    let (mut depth, mut namespaces) = (0_usize, 0);
    let mut pieces = source.split('<');
    let mut line = 1 + pieces.next().unwrap_or("").matches('\n').count();
    for tag in pieces {
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with(['!', '?']) {
            depth += usize::from(!closes_itself(tag));
            namespaces += tag.matches("xmlns").count();
            if tag.matches('=').count().max(namespaces) > MAX_ATTRIBUTES {
                let message = format!("over the limit of {MAX_ATTRIBUTES} attributes or namespaces");
                return Err(ParseError::new(line, message));
            }
        }
        if depth > MAX_DEPTH {
            return Err(ParseError::new(line, format!("elements are nested over {MAX_DEPTH} deep")));
        }
        line += tag.matches('\n').count();
    }
    Ok(())
}

/// Whether the first `>` outside quotes comes after a slash.
fn closes_itself(tag: &str) -> bool {
    let mut quote = None;
    let end = tag.find(|letter| {
        quote = match quote {
            None => Some(letter).filter(|letter| matches!(letter, '"' | '\'')),
            Some(open) => Some(open).filter(|&open| open != letter),
        };
        quote.is_none() && letter == '>'
    });
    end.is_some_and(|end| tag[..end].ends_with('/'))
}

/// Letter case does not count in the names of elements and attributes.
#[derive(Clone, Copy)]
pub struct Element<'a>(pub Node<'a, 'a>);

impl<'a> Element<'a> {
    pub fn name(self) -> &'a str {
        self.0.tag_name().name()
    }

    pub fn is(self, name: &str) -> bool {
        self.name().eq_ignore_ascii_case(name)
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.0.children().filter(Node::is_element).map(Self)
    }

    pub fn get(self, attribute: &str) -> Option<&'a str> {
        let found = self.0.attributes().find(|found| found.name().eq_ignore_ascii_case(attribute));
        found.map(|found| found.value())
    }

    pub fn text(self, attribute: &str) -> Result<&'a str, String> {
        self.get(attribute).ok_or_else(|| self.fault(format_args!("it needs the attribute {attribute}")))
    }

    pub fn number(self, attribute: &str) -> Result<Option<f64>, String> {
        self.parsed(attribute, "a number", |text| text.parse().ok().filter(|number: &f64| number.is_finite()))
    }

    pub fn flag(self, attribute: &str) -> Result<Option<bool>, String> {
        self.parsed(attribute, "true or false", text::flag)
    }

    pub fn fault(self, message: impl fmt::Display) -> String {
        let line = self.0.document().text_pos_at(self.0.range().start).row;
        format!("line {line}: <{}>: {message}", self.name())
    }

    fn parsed<T>(self, name: &str, wanted: &str, parse: fn(&str) -> Option<T>) -> Result<Option<T>, String> {
        let fault = |text| self.fault(format_args!("{name} must be {wanted}, not {}", excerpt(text)));
        self.get(name).map(|text| parse(text.trim()).ok_or_else(|| fault(text))).transpose()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn entities_depth_and_width_are_refused() {
        let attributes: String = (0..100_000).map(|n| format!(" a{n}=''")).collect();
        for (source, words) in [
            ("<!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>".into(), "DOCTYPE"),
            ("<a>\n".repeat(100_000), "line 129: elements are nested"),
            ("<a b='/>'>/>\n".repeat(100_000), "line 129: elements are nested"),
            (format!("<a{attributes}/>"), "256 attributes"),
        ] {
            assert!(super::parse(&source).unwrap_err().contains(words), "{words}");
        }
    }
}
