//! A running server.

mod drive;
mod execution;
mod guidance;
mod overload;
mod partial;
mod refusals;
mod reload;
mod security;
mod service;
mod traces;
mod trials;
mod vehicles;
