//! The maps and rankers that calls can name, and their reloading from files.

mod lookup;
mod maps;
mod reload;
mod watched;

pub use lookup::{Catalogue, CatalogueSnapshot, DEMO_MAP, LEARNED, NamedMap, map_id, ranker_mismatch};
pub use reload::{Reloader, WatchedFiles, read_rankers};
