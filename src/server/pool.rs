//! Bounded blocking work. Calls wait their turn in order, and no async thread ever does the work.

use std::num::NonZeroUsize;
use std::sync::Arc;

use metrics::{Gauge, gauge};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Code;

use super::telemetry::{BUSY_WORKERS, QUEUED_CALLS};
use crate::api::Error;

/// More calls than this are refused rather than left to wait.
pub const MAX_QUEUED: usize = 1_024;

pub struct Pool {
    workers: Arc<Semaphore>,
    places_in_queue: Semaphore,
    busy: Gauge,
    queued: Gauge,
}

impl Pool {
    pub fn new(name: &'static str, workers: NonZeroUsize) -> Self {
        Self {
            workers: Arc::new(Semaphore::new(workers.get())),
            places_in_queue: Semaphore::new(MAX_QUEUED),
            busy: gauge!(BUSY_WORKERS, "pool" => name),
            queued: gauge!(QUEUED_CALLS, "pool" => name),
        }
    }

    /// Waits for a free worker. Dropping the future leaves the queue.
    pub async fn admit(&self) -> Result<Worker, Error> {
        let _place = self.places_in_queue.try_acquire().map_err(|_| {
            Error::new(
                Code::ResourceExhausted,
                format!("{MAX_QUEUED} calls are already waiting; retry later"),
            )
        })?;
        let _queued = Counted::new(&self.queued);
        let permit = Arc::clone(&self.workers).acquire_owned().await.expect("the semaphore is never closed");
        Ok(Worker { _busy: Counted::new(&self.busy), _permit: permit })
    }
}

/// The right to one thread.
pub struct Worker {
    _busy: Counted,
    _permit: OwnedSemaphorePermit,
}

impl Worker {
    /// The thread owns the permit, so work that outlives its call still counts. A panic fails this call alone.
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

/// Adds one to a gauge for as long as it lives.
struct Counted(Gauge);

impl Counted {
    fn new(gauge: &Gauge) -> Self {
        gauge.increment(1);
        Self(gauge.clone())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.decrement(1);
    }
}

#[cfg(test)]
mod tests {
    use std::pin::Pin;
    use std::task::{Context, Waker};

    use super::*;

    #[tokio::test]
    async fn a_panic_fails_its_call_and_frees_its_worker() {
        let pool = Pool::new("test", NonZeroUsize::MIN);
        let failed = pool.admit().await.unwrap().run::<()>(|| panic!("on purpose")).await;
        assert_eq!(failed.unwrap_err().code(), Code::Internal);
        assert_eq!(pool.admit().await.unwrap().run(|| Ok(7)).await.unwrap(), 7);
    }

    #[tokio::test]
    async fn a_full_queue_refuses_until_a_call_leaves_it() {
        let pool = Pool::new("test", NonZeroUsize::MIN);
        let _busy = pool.admit().await.unwrap();
        let waits = |call: Pin<&mut dyn Future<Output = _>>| {
            call.poll(&mut Context::from_waker(Waker::noop())).is_pending()
        };
        let mut queue: Vec<_> = (0..MAX_QUEUED).map(|_| Box::pin(pool.admit())).collect();
        assert!(queue.iter_mut().all(|call| waits(call.as_mut())));
        assert_eq!(pool.admit().await.err().map(|error| error.code()), Some(Code::ResourceExhausted));
        queue.pop();
        assert!(waits(Box::pin(pool.admit()).as_mut()));
    }
}
