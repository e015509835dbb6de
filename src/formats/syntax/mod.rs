//! Text, JSON, YAML, XML, CSV and TOML, whatever the file is about.

pub mod config;
pub mod json;
pub mod sheet;
mod spelling;
pub mod table;
pub mod text;
pub mod tree;
mod value;
pub mod xml;
