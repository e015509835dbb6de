//! Labelled search nodes: how they are collected and sampled.

pub mod batch;
pub mod collect;
pub mod example;
mod label;
pub mod sample;
