//! The operator's defaults and limits for each call.

use std::time::Duration;

use crate::api::Limits;
use crate::cbs::Settings;

/// Means what was trained for the map. As a selector, it falls back on the engine's general ranker.
pub const LEARNED: &str = "learned";

#[derive(Clone, Debug)]
pub struct Policy {
    pub settings: Settings,
    /// Threads for each search.
    pub threads: usize,
    /// These two are for calls that name none.
    pub selector: String,
    pub guidance: String,
    /// For calls that give none.
    pub time_limit: Duration,
    pub max_time_limit: Duration,
    /// For each answer of a stream that gives none.
    pub drive_time_limit: Duration,
    /// In one stream.
    pub max_open_tasks: usize,
    /// In metres, for robots that give no radius on a map that comes with the request.
    pub robot_radius: Option<f64>,
    pub limits: Limits,
    /// Bytes for each search.
    pub memory_limit: usize,
    /// Bytes for the distance tables that calls share.
    pub cache_size: usize,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            threads: 1,
            selector: LEARNED.into(),
            guidance: LEARNED.into(),
            time_limit: Duration::from_secs(10),
            max_time_limit: Duration::MAX,
            drive_time_limit: Duration::from_millis(100),
            max_open_tasks: 100_000,
            robot_radius: None,
            limits: Limits::default(),
            memory_limit: 2 << 30,
            cache_size: 256 << 20,
        }
    }
}
