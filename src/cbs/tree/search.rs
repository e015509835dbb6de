//! A best-first search of one constraint tree, on one thread or several.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::frontier::Frontier;
use super::node::{Leaf, TreeNode};
use super::searcher::Searcher;
use crate::budget::Limit;
use crate::model::{AgentId, Cost};

/// One thread processes this many leaves alone. Most trees are too small to repay starting more threads.
const LEAVES_BEFORE_THREADS: usize = 48;

pub struct ConstraintTree<'a> {
    /// In ascending order.
    pub agents: Vec<AgentId>,
    frontier: Frontier<'a>,
    processed: usize,
}

/// When to stop, other than at a limit of the budget.
#[derive(Clone, Copy)]
pub struct StopRule<'s> {
    /// A plan will do if it costs at most `1 + max_gap` times the bound.
    pub max_gap: f64,
    /// The search pauses when its lower bound reaches this, and prunes the leaves that do.
    pub upper_bound: Cost,
    /// Called between leaves: true pauses the search.
    pub pause: &'s (dyn Fn() -> bool + Sync),
}

#[derive(Clone, Copy)]
pub enum TreeOutcome<'a> {
    Solved(&'a TreeNode<'a>),
    Infeasible,
    /// The search can go on from here.
    Paused,
}

/// What the threads share.
struct SharedState<'t, 'a> {
    frontier: &'t mut Frontier<'a>,
    /// The bounds of the leaves that threads are processing, which the frontier's bound leaves out.
    in_progress: Vec<Cost>,
    waiting: usize,
    end: Option<Result<TreeOutcome<'a>, Limit>>,
}

impl<'a> ConstraintTree<'a> {
    pub fn new(agents: Vec<AgentId>, root: Leaf<'a>) -> Self {
        Self { agents, frontier: Frontier::new(root), processed: 0 }
    }

    /// No plan for these agents costs less. `Cost::MAX` if they have none.
    pub fn bound(&self) -> Cost {
        self.frontier.bound()
    }

    /// Uses a thread for each searcher. `prepare` runs on each but the first, before it starts.
    pub fn search(
        &mut self,
        searchers: &mut [Searcher<'a>],
        stop: StopRule<'_>,
        prepare: &(dyn Fn(&mut Searcher<'a>) + Sync),
    ) -> Result<TreeOutcome<'a>, Limit> {
        let (first, others) = searchers.split_first_mut().expect("there is a searcher");
        self.frontier.upper_bound = stop.upper_bound;
        let shared =
            SharedState { frontier: &mut self.frontier, in_progress: Vec::new(), waiting: 0, end: None };
        let (shared, changed) = (Mutex::new(shared), Condvar::new());
        let search = ParallelSearch { agents: &self.agents, stop, shared, changed };
        while others.is_empty() || self.processed < LEAVES_BEFORE_THREADS {
            self.processed += 1;
            if let Some(end) = search.process_best(first) {
                return end;
            }
        }
        std::thread::scope(|scope| {
            for searcher in others {
                // If the thread cannot be started, the others do its share.
                let _ = std::thread::Builder::new().spawn_scoped(scope, || {
                    prepare(searcher);
                    search.work(searcher)
                });
            }
            search.work(first)
        })
    }
}

/// One call of [`ConstraintTree::search`].
struct ParallelSearch<'t, 'a> {
    agents: &'t [AgentId],
    stop: StopRule<'t>,
    shared: Mutex<SharedState<'t, 'a>>,
    changed: Condvar,
}

impl<'t, 'a> ParallelSearch<'t, 'a> {
    fn work(&self, searcher: &mut Searcher<'a>) -> Result<TreeOutcome<'a>, Limit> {
        let _even_on_panic = ExitGuard(self);
        loop {
            if let Some(end) = self.process_best(searcher) {
                return end;
            }
        }
    }

    /// Processes the best leaf, or says how the search ended.
    fn process_best(&self, searcher: &mut Searcher<'a>) -> Option<Result<TreeOutcome<'a>, Limit>> {
        let mut shared = self.lock();
        let leaf = loop {
            shared.end = shared.end.or_else(|| shared.outcome(self.stop).map(Ok));
            if shared.end.is_some() {
                return shared.end;
            }
            if let Some(leaf) = shared.frontier.pop() {
                break leaf;
            }
            shared.waiting += 1;
            shared = self.changed.wait(shared).unwrap_or_else(PoisonError::into_inner);
            shared.waiting -= 1;
        };
        shared.in_progress.push(leaf.bound);
        drop(shared);

        let processed = searcher.process(self.agents, leaf);

        let mut shared = self.lock();
        let held = shared.in_progress.iter().position(|&bound| bound == leaf.bound);
        shared.in_progress.swap_remove(held.expect("it was put there above"));
        match processed {
            Ok(leaves) => {
                debug_assert!(leaves.iter().all(|next| next.bound >= leaf.bound), "the lower bound fell");
                leaves.into_iter().for_each(|leaf| shared.frontier.push(leaf));
            }
            Err(limit) => {
                shared.frontier.push(leaf);
                shared.end.get_or_insert(Err(limit));
            }
        }
        if shared.waiting > 0 {
            self.changed.notify_all();
        }
        None
    }

    fn lock(&self) -> MutexGuard<'_, SharedState<'t, 'a>> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<'a> SharedState<'_, 'a> {
    fn outcome(&self, stop: StopRule<'_>) -> Option<TreeOutcome<'a>> {
        let bound = self.in_progress.iter().copied().fold(self.frontier.bound(), Cost::min);
        match self.frontier.best() {
            Some(node) if f64::from(node.cost) <= (1.0 + stop.max_gap) * f64::from(bound) => {
                Some(TreeOutcome::Solved(node))
            }
            None if bound == Cost::MAX => Some(TreeOutcome::Infeasible),
            _ => (bound >= stop.upper_bound || (stop.pause)()).then_some(TreeOutcome::Paused),
        }
    }
}

/// Stops the other threads when one exits, so that none waits for a leaf that will never come back.
struct ExitGuard<'s, 't, 'a>(&'s ParallelSearch<'t, 'a>);

impl Drop for ExitGuard<'_, '_, '_> {
    fn drop(&mut self) {
        self.0.lock().end.get_or_insert(Err(Limit::Cancelled));
        self.0.changed.notify_all();
    }
}
