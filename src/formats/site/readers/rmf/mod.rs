//! Open-RMF's nav graphs, and the building files from which they are generated.

mod building;
mod cabin;
mod doors;
mod frame;
mod level;
mod nav_graph;
mod projection;
#[cfg(test)]
mod tests;

use crate::formats::site::{ReadOptions, Site};
use crate::formats::syntax::tree::Field;

pub fn read(root: &Field<'_>, options: &ReadOptions) -> Result<Site, String> {
    if building::looks_like(root) { building::read(root, options) } else { nav_graph::read(root, options) }
}
