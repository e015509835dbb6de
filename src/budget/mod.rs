//! One budget for time, nodes, memory and cancellation, polled in every loop.

mod arena;
mod memory;
mod preemption;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

pub use arena::Arena;
pub use memory::{Holding, MemoryPool};
pub use preemption::Preemption;

/// What ended a search early. It is an outcome, not an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Time,
    Nodes,
    Memory,
    Cancelled,
    /// Other calls were waiting for the worker.
    Load,
    Shutdown,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Time => "the time limit was reached",
            Self::Nodes => "the node limit was reached",
            Self::Memory => "the memory limit was reached",
            Self::Cancelled => "the search was cancelled",
            Self::Load => "the search was shortened because the server is busy",
            Self::Shutdown => "the server is shutting down",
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

    /// Setting this flag cancels too.
    pub fn flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.0)
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// What one call may spend, shared by all its threads. The default has no limit.
#[derive(Debug, Default)]
pub struct Budget {
    deadline: Option<Instant>,
    grace: Duration,
    node_limit: Option<u64>,
    memory_limit: Option<usize>,
    cancel: Cancel,
    preemption: Option<Arc<Preemption>>,
    spent: Arc<Spent>,
    loan: Option<Loan>,
}

/// What a budget and its parts have in common.
#[derive(Debug, Default)]
struct Spent {
    nodes: AtomicU64,
    memory: Holding,
    /// Nanoseconds that are kept for delivering the answer.
    set_aside: AtomicU64,
}

/// Limits that come sooner than the budget's own, and can be renewed.
#[derive(Debug)]
struct Loan {
    origin: Instant,
    /// In nanoseconds from the origin.
    until: AtomicU64,
    last_node: AtomicU64,
}

/// Giving memory back takes the kernel about this many bytes a nanosecond, so a search stops that much sooner.
const BYTES_FREED_PER_NANOSECOND: usize = 12;

const DELIVERY_NANOSECONDS_PER_STEP: u64 = 200;

impl Budget {
    pub fn until(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Delivering a first plan may pass the deadline by this much. No search ever does.
    pub fn with_grace(self, grace: Duration) -> Self {
        Self { grace, ..self }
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

    pub fn with_preemption(self, preemption: Arc<Preemption>) -> Self {
        Self { preemption: Some(preemption), ..self }
    }

    /// Its memory also counts against `pool`, until the budget and its parts are dropped.
    pub fn drawing_on(self, pool: &Arc<MemoryPool>) -> Self {
        Self { spent: Arc::new(Spent { memory: Holding::of(pool), ..Spent::default() }), ..self }
    }

    /// A budget that spends from this one, and can be lent a little at a time. It runs out of memory a bit
    /// sooner, which leaves room for work under the whole, and for what the allocator wastes.
    pub fn part(&self) -> Self {
        Self {
            memory_limit: self.memory_limit.map(|limit| limit - limit / 8),
            cancel: self.cancel.clone(),
            preemption: self.preemption.clone(),
            spent: Arc::clone(&self.spent),
            loan: Some(Loan { origin: Instant::now(), until: u64::MAX.into(), last_node: u64::MAX.into() }),
            ..*self
        }
    }

    /// Makes a part run out of time after this long, until it is lent more.
    pub fn lend_time(&self, time: Duration) {
        self.loan
            .iter()
            .for_each(|loan| loan.until.store((loan.origin.elapsed() + time).as_nanos() as u64, SeqCst));
    }

    /// Makes a part run out of nodes after this many more, until it is lent more.
    pub fn lend_nodes(&self, nodes: u64) {
        self.loan.iter().for_each(|loan| loan.last_node.store(self.nodes() + nodes, Relaxed));
    }

    /// Whether a limit that was met is for good, and not only the end of a loan.
    pub fn has_run_out_of(&self, limit: Limit) -> bool {
        match limit {
            Limit::Time => self.is_late(Instant::now()),
            Limit::Nodes => self.node_limit.is_some_and(|limit| self.nodes() >= limit),
            Limit::Memory | Limit::Cancelled | Limit::Load | Limit::Shutdown => true,
        }
    }

    pub fn has_node_limit(&self) -> bool {
        self.node_limit.is_some_and(|limit| limit != u64::MAX)
    }

    /// Fails once time or memory has run out, or the call is cancelled.
    pub fn poll(&self) -> Result<(), Limit> {
        if self.cancel.is_cancelled() {
            return Err(Limit::Cancelled);
        }
        let now = Instant::now();
        self.preemption.as_ref().map_or(Ok(()), |preemption| preemption.poll(now))?;
        let is_due = |loan: &Loan| (now - loan.origin).as_nanos() >= loan.until.load(Relaxed).into();
        if self.is_late(now) || self.loan.as_ref().is_some_and(is_due) {
            return Err(Limit::Time);
        }
        self.would_hold(0)
    }

    /// Pays for the expansion of one constraint-tree node.
    pub fn spend_node(&self) -> Result<(), Limit> {
        let lent = self.loan.as_ref().map(|loan| loan.last_node.load(Relaxed));
        let limit = lent.into_iter().chain(self.node_limit).min().unwrap_or(u64::MAX);
        let spent =
            self.spent.nodes.fetch_update(Relaxed, Relaxed, |nodes| (nodes < limit).then_some(nodes + 1));
        spent.map(drop).map_err(|_| Limit::Nodes)
    }

    pub fn nodes(&self) -> u64 {
        self.spent.nodes.load(Relaxed)
    }

    /// Counts memory that the call now holds. The next poll fails if that is too much.
    pub fn hold(&self, bytes: usize) {
        self.spent.memory.add(bytes);
    }

    /// Fails if this much more memory would be too much.
    pub fn would_hold(&self, bytes: usize) -> Result<(), Limit> {
        let held = self.spent.memory.bytes().saturating_add(bytes);
        let fits = self.memory_limit.is_none_or(|limit| held <= limit) && self.spent.memory.may_add(bytes);
        if fits { Ok(()) } else { Err(Limit::Memory) }
    }

    /// Counts memory as given back.
    pub fn release(&self, bytes: usize) {
        self.spent.memory.remove(bytes);
    }

    /// Ends the search in time to check and encode a plan of this many steps.
    pub fn set_aside_for(&self, steps: u32) {
        self.set_aside(steps, Duration::ZERO);
    }

    /// The same, less the grace, for as long as stopping would leave the caller with no plan.
    pub fn set_aside_for_first(&self, steps: u32) {
        self.set_aside(steps, self.grace);
    }

    fn set_aside(&self, steps: u32, less: Duration) {
        let delivery = u64::from(steps) * DELIVERY_NANOSECONDS_PER_STEP;
        self.spent.set_aside.store(delivery.saturating_sub(less.as_nanos() as u64), Relaxed);
    }

    /// From now on, ending the search early still gives the caller a plan.
    pub fn note_plan(&self) {
        self.preemption.iter().for_each(|preemption| preemption.note_plan(Instant::now()));
    }

    /// Whether there is time to deliver a plan now, and another at the end.
    pub fn has_time_to_report(&self) -> bool {
        !self.is_late(Instant::now() + Duration::from_nanos(self.spent.set_aside.load(Relaxed)))
    }

    fn is_late(&self, now: Instant) -> bool {
        let freeing = (self.spent.memory.bytes() / BYTES_FREED_PER_NANOSECOND) as u64;
        let ending = Duration::from_nanos(freeing + self.spent.set_aside.load(Relaxed));
        self.deadline.is_some_and(|deadline| now + ending >= deadline)
    }
}
