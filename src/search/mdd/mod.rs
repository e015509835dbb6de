//! Multi-valued decision diagrams: all of an agent's cheapest paths under its constraints.

mod builder;
mod levels;
mod route;

pub use builder::MddBuilder;
pub use levels::Mdd;
pub use route::RouteFinder;
