//! Keeps every robot's route long enough, and improves the routes as time allows.

mod group;
mod legs;
mod router;

pub use router::Router;
