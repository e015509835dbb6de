//! The log, on standard error.

use std::io::{self, IsTerminal};

use tracing::level_filters::LevelFilter;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// Lines are dropped while this many are waiting: a reader that stalls must not stall the calls.
const BACKLOG: usize = 16_384;

/// Dropping the guard writes the last lines.
pub fn install(level: LevelFilter, as_json: bool) -> WorkerGuard {
    let (writer, guard) = NonBlockingBuilder::default().buffered_lines_limit(BACKLOG).finish(io::stderr());
    // At their finer levels, libraries log headers, and so tokens.
    let filter = Targets::new().with_default(level.min(LevelFilter::WARN)).with_target("clearway", level);
    let lines = tracing_subscriber::fmt::layer().with_writer(writer).with_target(false);
    let lines = match as_json {
        true => lines.json().flatten_event(true).boxed(),
        false => lines.with_ansi(io::stderr().is_terminal()).boxed(),
    };
    tracing_subscriber::registry().with(lines).with(filter).init();
    std::panic::set_hook(Box::new(|panic| tracing::error!(error = panic.to_string(), "panic")));
    guard
}
