//! One budget for time, nodes, memory and cancellation, polled in every loop.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

/// What ended a search early. It is an outcome, not an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Time,
    Nodes,
    Memory,
    Cancelled,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Time => "the time limit was reached",
            Self::Nodes => "the node limit was reached",
            Self::Memory => "the memory limit was reached",
            Self::Cancelled => "the search was cancelled",
        })
    }
}

/// Stops a search from another thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// What one call may spend, shared by all its threads. The default has no limit.
#[derive(Debug, Default)]
pub struct Budget {
    deadline: Option<Instant>,
    node_limit: Option<u64>,
    memory_limit: Option<usize>,
    cancel: Cancel,
    nodes: AtomicU64,
    bytes: AtomicUsize,
}

/// Giving memory back takes the kernel about this many bytes a nanosecond, so a search stops that much sooner.
const BYTES_FREED_PER_NANOSECOND: usize = 12;

impl Budget {
    pub fn until(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    pub fn with_node_limit(self, nodes: u64) -> Self {
        Self { node_limit: Some(nodes), ..self }
    }

    pub fn with_memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    pub fn with_cancel(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// Fails once time or memory has run out, or the call is cancelled.
    pub fn poll(&self) -> Result<(), Limit> {
        let bytes = self.bytes.load(Relaxed);
        let freeing = Duration::from_nanos((bytes / BYTES_FREED_PER_NANOSECOND) as u64);
        if self.cancel.is_cancelled() {
            Err(Limit::Cancelled)
        } else if self.memory_limit.is_some_and(|limit| bytes > limit) {
            Err(Limit::Memory)
        } else if self.deadline.is_some_and(|deadline| Instant::now() + freeing >= deadline) {
            Err(Limit::Time)
        } else {
            Ok(())
        }
    }

    /// Pays for the expansion of one constraint-tree node.
    pub fn spend_node(&self) -> Result<(), Limit> {
        let limit = self.node_limit.unwrap_or(u64::MAX);
        let spent = self.nodes.fetch_update(Relaxed, Relaxed, |nodes| (nodes < limit).then_some(nodes + 1));
        spent.map(drop).map_err(|_| Limit::Nodes)
    }

    pub fn nodes(&self) -> u64 {
        self.nodes.load(Relaxed)
    }

    /// Counts memory that the call now holds. The next poll fails if that is too much.
    pub fn hold(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Relaxed);
    }
}
