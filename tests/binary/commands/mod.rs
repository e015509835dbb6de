//! The command line.

mod anytime;
mod cli;
mod evaluate;
mod fleets;
mod help;
mod robots;
mod settings;
mod simulate;
mod sites;
mod train;
mod viewer;
