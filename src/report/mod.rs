//! What is drawn for a person to look at.

pub mod plot;
pub mod viewer;
