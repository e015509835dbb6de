//! Reading sites, and what `inspect` says of them.

mod jams;
mod layouts;
