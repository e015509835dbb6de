//! Tests that no fleet of the class jams, and that robots are planned in seconds.

mod floor;
mod jams;
mod seconds;
mod shift;
mod sites;
