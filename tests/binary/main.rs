//! Tests of the real `clearway` binary, from the outside.

#![allow(clippy::unwrap_used, reason = "a test's helpers may panic, as a test may")]

mod anytime;
mod cli;
mod evaluate;
mod execution;
mod fleets;
mod help;
mod layouts;
mod overload;
mod refusals;
mod reload;
mod security;
mod service;
mod settings;
mod structure;
mod support;
mod traces;
mod train;
mod trials;
mod viewer;
