//! Text, JSON, YAML, XML, CSV and TOML, whatever the file is about.

pub mod config;
pub mod json;
pub mod sheet;
pub mod table;
pub mod text;
pub mod tree;
pub mod xml;
