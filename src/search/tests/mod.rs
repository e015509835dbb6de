//! Holds the bit-parallel searches against plain ones.

mod live;
mod plain;
