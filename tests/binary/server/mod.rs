//! A running server.

mod drive;
mod execution;
mod overload;
mod partial;
mod refusals;
mod rollout;
mod security;
mod service;
mod traces;
mod vehicles;
