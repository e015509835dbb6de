//! Bringing rankers and guidance to a running server, and trying them there.

mod guidance;
mod reload;
mod trials;
