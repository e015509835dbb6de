//! A bounded pool of blocking threads, which calls enter by the rules of the queue.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use metrics::{Gauge, gauge};
use tokio::sync::oneshot;
use tonic::Code;

use super::Capacity;
use super::queue::{Admission, NewJob, Queue, Ticket};
use crate::api::{Error, Refusal};
use crate::budget::{Limit, Preemption};
use crate::server::telemetry::names::{BUSY_WORKERS, QUEUED_CALLS};

const SHORTEST_RETRY: Duration = Duration::from_millis(10);
const LONGEST_RETRY: Duration = Duration::from_secs(5);

pub struct Pool {
    queue: Mutex<Queue<oneshot::Sender<()>>>,
    tickets: AtomicU64,
    busy: Gauge,
    queued: Gauge,
}

impl Pool {
    pub fn new(name: &'static str, capacity: Capacity) -> Arc<Self> {
        let (busy, queued) = (gauge!(BUSY_WORKERS, "pool" => name), gauge!(QUEUED_CALLS, "pool" => name));
        Arc::new(Self { queue: Queue::new(capacity).into(), tickets: 0.into(), busy, queued })
    }

    /// Waits for a worker, unless none can be had in time. Dropping the future leaves the queue.
    pub async fn admit(
        self: &Arc<Self>,
        deadline: Instant,
        preemption: Arc<Preemption>,
    ) -> Result<WorkerPermit, Error> {
        let (ticket, (waker, turn)) = (self.tickets.fetch_add(1, Relaxed), oneshot::channel());
        let refuse = |refusal, wait: Duration, why| {
            Err(Error::overloaded(refusal, why, wait.clamp(SHORTEST_RETRY, LONGEST_RETRY)))
        };
        let too_late = "the server is too busy to search before the call's time runs out";
        let job = NewJob { deadline, preemption };
        let gives_up = match self.with(|queue, now| queue.arrive(now, ticket, job, waker)) {
            Admission::Now => None,
            Admission::Queued(gives_up) => Some(gives_up),
            Admission::Full(wait) => {
                return refuse(Refusal::QueueFull, wait, "the queue is full (max_queued)");
            }
            Admission::TooLate(wait) => return refuse(Refusal::Deadline, wait, too_late),
        };
        let worker = WorkerPermit { pool: Arc::clone(self), ticket };
        if let Some(gives_up) = gives_up
            && tokio::time::timeout_at(gives_up.into(), turn).await.is_err()
        {
            return refuse(Refusal::Deadline, self.with(|queue, now| queue.backlog(now)), too_late);
        }
        if self.with(|queue, now| queue.is_closed(now)) {
            return Err(Limit::Shutdown.into());
        }
        Ok(worker)
    }

    /// An idle worker for spare work, which is preempted as soon as a call needs it.
    pub fn spare(self: &Arc<Self>, preemption: Arc<Preemption>) -> Option<WorkerPermit> {
        let ticket = self.tickets.fetch_add(1, Relaxed);
        self.with(|queue, now| queue.start_spare(now, ticket, preemption))
            .then(|| WorkerPermit { pool: Arc::clone(self), ticket })
    }

    /// Makes every search end with its first plan, and within `grace` in any case.
    pub fn close(&self, grace: Duration) {
        self.with(|queue, now| queue.close(now, now + grace));
    }

    fn with<T>(&self, act: impl FnOnce(&mut Queue<oneshot::Sender<()>>, Instant) -> T) -> T {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        let result = act(&mut queue, Instant::now());
        self.busy.set(queue.busy() as f64);
        self.queued.set(queue.queued() as f64);
        result
    }
}

/// The right to one thread.
pub struct WorkerPermit {
    pool: Arc<Pool>,
    ticket: Ticket,
}

impl WorkerPermit {
    /// The thread owns the permit, so work that outlives its call counts. A panic fails only this call.
    pub async fn run<T: Send + 'static>(
        self,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let done = tokio::task::spawn_blocking(move || {
            let _held = self;
            work()
        });
        done.await.map_err(|_| Error::new(Code::Internal, "the worker failed; see the server's log"))?
    }
}

impl Drop for WorkerPermit {
    fn drop(&mut self) {
        // If that call has just been cancelled, dropping its own permit wakes the next one.
        if let Some(next) = self.pool.with(|queue, now| queue.leave(now, self.ticket)) {
            let _ = next.send(());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_fails_its_call_and_passes_its_worker_on() {
        let pool = Pool::new("test", Capacity::default());
        let admit = || pool.admit(Instant::now() + Duration::from_hours(1), Arc::default());
        let first = admit().await.unwrap();
        let (failed, next) = tokio::join!(first.run::<()>(|| panic!("on purpose")), admit());
        assert_eq!(failed.unwrap_err().code(), Code::Internal);
        assert_eq!(next.unwrap().run(|| Ok(7)).await.unwrap(), 7);
        assert!(pool.spare(Arc::default()).is_some());
    }
}
