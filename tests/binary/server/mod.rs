//! A running server.

mod execution;
mod overload;
mod partial;
mod refusals;
mod reload;
mod security;
mod service;
mod traces;
mod trials;
