//! The rules of the queue. They are given the time and read no clock.
//!
//! A call's target is to start within a quarter of its time, and it gives up after three quarters. While
//! calls wait, searches are preempted so that workers come free by those targets. A call is refused at once
//! if even the shortest searches would not free a worker before it gives up.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Capacity;
use crate::budget::Preemption;

/// However long a call has, its target is to start within this.
const LONGEST_TARGET_WAIT: Duration = Duration::from_millis(250);

/// A search with no plan is not preempted for half its time, up to this, since all its work would be lost.
const LONGEST_PROTECTION: Duration = Duration::from_secs(5);

/// The typical job is the median of this many.
const HISTORY: usize = 15;

pub type Ticket = u64;

pub struct NewJob {
    pub deadline: Instant,
    pub preemption: Arc<Preemption>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Admission {
    Now,
    /// With the time at which the call is to give up.
    Queued(Instant),
    /// Refused as the queue is full, with the expected wait.
    Full(Duration),
    /// Refused as the expected wait is too long.
    TooLate(Duration),
}

struct Waiting<W> {
    ticket: Ticket,
    job: NewJob,
    target: Instant,
    gives_up: Instant,
    waker: W,
}

struct Running {
    ticket: Ticket,
    preemption: Arc<Preemption>,
    began: Instant,
    /// Until then it is not preempted without a plan. `None` for spare work, which is preempted at once.
    protected_until: Option<Instant>,
}

/// `W` is whatever wakes a waiting call.
pub struct Queue<W> {
    capacity: Capacity,
    /// By target start time.
    waiting: VecDeque<Waiting<W>>,
    running: Vec<Running>,
    /// How long the latest jobs took until they could have been preempted.
    history: VecDeque<Duration>,
    /// When the last search must end, once the server is shutting down.
    closing: Option<Instant>,
}

impl<W> Queue<W> {
    pub fn new(capacity: Capacity) -> Self {
        let (waiting, running, history) = Default::default();
        Self { capacity, waiting, running, history, closing: None }
    }

    pub fn busy(&self) -> usize {
        self.running.len()
    }

    pub fn queued(&self) -> usize {
        self.waiting.len()
    }

    pub fn is_closed(&self, now: Instant) -> bool {
        self.closing.is_some_and(|end| now >= end)
    }

    pub fn arrive(&mut self, now: Instant, ticket: Ticket, job: NewJob, waker: W) -> Admission {
        if self.has_idle_worker() {
            self.start(now, ticket, job);
            self.set_preemptions(now);
            return Admission::Now;
        }
        let time = job.deadline.saturating_duration_since(now);
        let (target, gives_up) = (now + (time / 4).min(LONGEST_TARGET_WAIT), now + time / 4 * 3);
        let place = self.waiting.partition_point(|ahead| ahead.target <= target);
        let wait = self.wait_at(now, place);
        // A call that only waits for spare work to stop does not count against the limit.
        let spare = self.running.iter().filter(|running| running.protected_until.is_none()).count();
        if self.waiting.len() >= self.capacity.max_queued + spare {
            return Admission::Full(wait);
        }
        if now + wait > gives_up {
            return Admission::TooLate(wait);
        }
        self.waiting.insert(place, Waiting { ticket, job, target, gives_up, waker });
        self.set_preemptions(now);
        Admission::Queued(gives_up)
    }

    /// Starts work that is worth doing only on an idle worker, if there is one.
    pub fn start_spare(&mut self, now: Instant, ticket: Ticket, preemption: Arc<Preemption>) -> bool {
        let starts = self.has_idle_worker() && self.closing.is_none();
        if starts {
            self.running.push(Running { ticket, preemption, began: now, protected_until: None });
        }
        starts
    }

    /// Ends a job, waiting or running. Gives the waker of the call that takes its worker.
    pub fn leave(&mut self, now: Instant, ticket: Ticket) -> Option<W> {
        if let Some(place) = self.running.iter().position(|running| running.ticket == ticket) {
            let ended = self.running.remove(place);
            if let Some(protected) = ended.protected_until {
                let could_end = self.earliest_end(&ended).unwrap_or(protected).min(now);
                self.history.truncate(HISTORY - 1);
                self.history.push_front(could_end - ended.began);
            }
        } else {
            self.waiting.retain(|waiting| waiting.ticket != ticket);
        }
        let next = self.has_idle_worker().then(|| self.waiting.pop_front()).flatten();
        let waker = next.map(|Waiting { ticket, job, waker, .. }| {
            self.start(now, ticket, job);
            waker
        });
        self.set_preemptions(now);
        waker
    }

    /// From now on every search ends with its first plan, and by `end` in any case.
    pub fn close(&mut self, now: Instant, end: Instant) {
        self.closing = Some(end);
        self.set_preemptions(now);
    }

    /// How long a call would wait behind all the others.
    pub fn backlog(&self, now: Instant) -> Duration {
        if self.has_idle_worker() { Duration::ZERO } else { self.wait_at(now, self.waiting.len()) }
    }

    fn has_idle_worker(&self) -> bool {
        self.running.len() < self.capacity.workers.get()
    }

    fn start(&mut self, now: Instant, ticket: Ticket, NewJob { deadline, preemption }: NewJob) {
        let protection = (deadline.saturating_duration_since(now) / 2).min(LONGEST_PROTECTION);
        let protected_until = Some(now + protection.max(self.capacity.min_search_time));
        self.running.push(Running { ticket, preemption, began: now, protected_until });
    }

    /// When a search can first be preempted and still answer with a plan. `None` if it has none yet.
    fn earliest_end(&self, running: &Running) -> Option<Instant> {
        Some(running.preemption.first_plan()?.max(running.began + self.capacity.min_search_time))
    }

    fn typical_job(&self) -> Duration {
        let mut times = Vec::from_iter(self.history.iter().copied());
        times.sort_unstable();
        times.get(times.len() / 2).copied().unwrap_or_default()
    }

    /// The running jobs, with how soon each could free its worker, soonest first.
    fn by_release(&self, now: Instant) -> Vec<(Duration, &Running)> {
        let typical = self.typical_job();
        let release = |running: &Running| {
            let Some(protected) = running.protected_until else { return now };
            // Work that has outlasted the typical job is taken to need as long again.
            let guess = (running.began + typical).max(now + (now - running.began));
            self.earliest_end(running).unwrap_or(guess.min(protected))
        };
        let waits = self.running.iter().map(|job| (release(job).saturating_duration_since(now), job));
        let mut waits: Vec<_> = waits.collect();
        waits.sort_by_key(|(wait, job)| (*wait, job.protected_until.is_some()));
        waits
    }

    fn wait_at(&self, now: Instant, place: usize) -> Duration {
        let workers = self.running.len();
        self.by_release(now)[place % workers].0 + self.typical_job() * (place / workers) as u32
    }

    fn set_preemptions(&self, now: Instant) {
        if let Some(end) = self.closing {
            for running in &self.running {
                running.preemption.blame_shutdown();
                running.preemption.set(now, running.protected_until.map_or(now, |_| end));
            }
            return;
        }
        if self.waiting.is_empty() {
            return self.running.iter().for_each(|running| running.preemption.lift());
        }
        for (place, (_, running)) in self.by_release(now).into_iter().enumerate() {
            let Running { preemption, began, protected_until, .. } = running;
            match (self.waiting.get(place), *protected_until) {
                (None, _) => preemption.lift(),
                (Some(_), None) => preemption.set(now, now),
                (Some(next), Some(protected)) => {
                    // The calls that will take this worker in turn get equal slices.
                    let successors = self.waiting.iter().skip(place).step_by(self.running.len());
                    let slices =
                        successors.zip(1..).map(|(job, n)| job.target.saturating_duration_since(*began) / n);
                    let slice = slices.min().unwrap_or_default().max(self.capacity.min_search_time);
                    let latest = next.target + (next.gives_up - next.target) / 2;
                    preemption.set(*began + slice, latest.max(protected));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Limit;

    /// A queue whose times are milliseconds, and whose tickets count from 0.
    struct TestQueue {
        queue: Queue<Ticket>,
        origin: Instant,
        preemptions: Vec<Arc<Preemption>>,
    }

    impl TestQueue {
        fn new(workers: usize) -> Self {
            let capacity =
                Capacity { workers: workers.try_into().unwrap(), max_queued: 20, ..Capacity::default() };
            // Later than any preemption's own origin.
            let origin = Instant::now() + Duration::from_hours(1);
            Self { queue: Queue::new(capacity), origin, preemptions: Vec::new() }
        }

        fn at(&self, time: u64) -> Instant {
            self.origin + Duration::from_millis(time)
        }

        fn arrive(&mut self, time: u64, limit: u64) -> Admission {
            let (ticket, preemption) = (self.preemptions.len() as Ticket, Arc::<Preemption>::default());
            self.preemptions.push(Arc::clone(&preemption));
            self.queue.arrive(
                self.at(time),
                ticket,
                NewJob { deadline: self.at(time + limit), preemption },
                ticket,
            )
        }

        fn plan(&self, ticket: usize, time: u64) {
            self.preemptions[ticket].note_plan(self.at(time));
        }

        fn ends_at(&self, ticket: usize) -> Option<u64> {
            (0..20_000).find(|&time| self.preemptions[ticket].poll(self.at(time)).is_err())
        }
    }

    #[test]
    fn one_waiting_call_shortens_one_search_until_it_leaves() {
        let mut test = TestQueue::new(2);
        assert_eq!([test.arrive(0, 9000), test.arrive(1, 9000)], [Admission::Now, Admission::Now]);
        (0..2).for_each(|ticket| test.plan(ticket, 2));
        assert_eq!(test.arrive(100, 400), Admission::Queued(test.at(400)));
        assert_eq!([test.ends_at(0), test.ends_at(1)], [Some(200), None]);
        assert_eq!(test.queue.leave(test.at(150), 2), None);
        assert_eq!(test.ends_at(0), None);
    }

    #[test]
    fn more_load_gives_shorter_slices_and_then_refusals() {
        let mut test = TestQueue::new(1);
        test.arrive(0, 400);
        test.plan(0, 1);
        test.queue.leave(test.at(400), 0);
        test.arrive(1000, 400);
        test.plan(1, 1001);
        let ends = [(); 6].map(|()| {
            test.arrive(1000, 400);
            test.ends_at(1).unwrap() - 1000
        });
        assert_eq!(ends, [100, 50, 34, 25, 20, 20]);
        let queued = (0..12).filter(|_| matches!(test.arrive(1000, 400), Admission::Queued(_))).count();
        assert_eq!((queued, test.arrive(1000, 400)), (9, Admission::TooLate(Duration::from_millis(320))));
        let patient = [(); 6].map(|()| test.arrive(1000, 9000));
        assert!(matches!(patient[4..], [Admission::Queued(_), Admission::Full(_)]), "{patient:?}");
    }

    #[test]
    fn a_hurried_call_goes_first() {
        let mut test = TestQueue::new(1);
        _ = [test.arrive(0, 9000), test.arrive(1, 9000), test.arrive(2, 100)];
        assert_eq!(test.queue.leave(test.at(3), 0), Some(2));
        assert_eq!(test.queue.leave(test.at(4), 2), Some(1));
    }

    #[test]
    fn a_search_with_no_plan_is_protected_for_a_while() {
        let mut test = TestQueue::new(1);
        test.arrive(0, 600_000);
        assert_eq!(test.arrive(1000, 400), Admission::TooLate(Duration::from_secs(1)));
        assert!(matches!(test.arrive(6000, 400), Admission::Queued(_)));
        assert_eq!(test.ends_at(0), Some(6200));
    }

    #[test]
    fn spare_work_takes_only_an_idle_worker_and_gives_way_at_once() {
        let mut test = TestQueue::new(2);
        test.arrive(0, 9000);
        test.plan(0, 1);
        let spare = Arc::<Preemption>::default();
        assert!(test.queue.start_spare(test.at(50), 99, Arc::clone(&spare)));
        assert!(!test.queue.start_spare(test.at(50), 98, Arc::default()));
        test.arrive(60, 9000);
        assert_eq!((spare.poll(test.at(60)), test.ends_at(0)), (Err(Limit::Load), None));
    }

    #[test]
    fn closing_ends_each_search_at_its_first_plan() {
        let mut test = TestQueue::new(1);
        _ = [test.arrive(0, 9000), test.arrive(0, 9000)];
        test.plan(0, 1);
        test.queue.close(test.at(5), test.at(900));
        assert_eq!(test.preemptions[0].poll(test.at(5)), Err(Limit::Shutdown));
        test.queue.leave(test.at(6), 0);
        assert_eq!(test.ends_at(1), Some(900));
    }
}
