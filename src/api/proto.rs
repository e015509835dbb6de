//! The messages, client and server of `clearway.v1`, generated from `proto/clearway/v1/planner.proto`.

#![allow(missing_docs, clippy::all, clippy::restriction, reason = "generated code")]

include!(concat!(env!("OUT_DIR"), "/clearway.v1.rs"));
include!(concat!(env!("OUT_DIR"), "/clearway.v1.serde.rs"));
