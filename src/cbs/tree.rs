//! A best-first search of one constraint tree, on one thread or several.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::frontier::Frontier;
use super::node::{Leaf, Node};
use super::searcher::Searcher;
use crate::budget::Limit;
use crate::model::{AgentId, Cost};

/// How many leaves one thread grows alone. Most trees end sooner than starting more threads would pay.
const SOLO: usize = if cfg!(test) { 2 } else { 48 };

pub struct Tree<'a> {
    /// In ascending order.
    pub agents: Vec<AgentId>,
    frontier: Frontier<'a>,
    grown: usize,
}

/// When to stop, short of a limit.
#[derive(Clone, Copy)]
pub struct Aim<'s> {
    /// A plan will do if it costs at most `1 + max_gap` times the bound.
    pub max_gap: f64,
    /// The search pauses when its bound gets here, and drops the leaves above.
    pub ceiling: Cost,
    /// Asked between leaves.
    pub pause: &'s (dyn Fn() -> bool + Sync),
}

#[derive(Clone, Copy)]
pub enum End<'a> {
    Solved(&'a Node<'a>),
    Infeasible,
    /// The search can go on from here.
    Paused,
}

/// What the threads share.
struct Crew<'t, 'a> {
    frontier: &'t mut Frontier<'a>,
    /// The bounds of the leaves that are being grown, which the frontier's bound leaves out.
    in_hand: Vec<Cost>,
    waiting: usize,
    end: Option<Result<End<'a>, Limit>>,
}

impl<'a> Tree<'a> {
    pub fn new(agents: Vec<AgentId>, root: Leaf<'a>) -> Self {
        Self { agents, frontier: Frontier::new(root), grown: 0 }
    }

    /// No plan for these agents costs less. `Cost::MAX` if they have none.
    pub fn bound(&self) -> Cost {
        self.frontier.bound()
    }

    /// Uses a thread for each searcher. `prepare` readies any but the first, before it joins in.
    pub fn search(
        &mut self,
        searchers: &mut [Searcher<'a>],
        aim: Aim<'_>,
        prepare: &(dyn Fn(&mut Searcher<'a>) + Sync),
    ) -> Result<End<'a>, Limit> {
        let (leader, others) = searchers.split_first_mut().expect("there is a searcher");
        self.frontier.ceiling = aim.ceiling;
        let crew = Crew { frontier: &mut self.frontier, in_hand: Vec::new(), waiting: 0, end: None };
        let shift = Shift { agents: &self.agents, aim, crew: Mutex::new(crew), changed: Condvar::new() };
        while others.is_empty() || self.grown < SOLO {
            self.grown += 1;
            if let Some(end) = shift.grow_one(leader) {
                return end;
            }
        }
        std::thread::scope(|scope| {
            for searcher in others {
                // If no thread can be had, the others do its share.
                let _ = std::thread::Builder::new().spawn_scoped(scope, || {
                    prepare(searcher);
                    shift.work(searcher)
                });
            }
            shift.work(leader)
        })
    }
}

/// One call of [`Tree::search`].
struct Shift<'t, 'a> {
    agents: &'t [AgentId],
    aim: Aim<'t>,
    crew: Mutex<Crew<'t, 'a>>,
    changed: Condvar,
}

impl<'t, 'a> Shift<'t, 'a> {
    fn work(&self, searcher: &mut Searcher<'a>) -> Result<End<'a>, Limit> {
        let _even_on_panic = EndShift(self);
        loop {
            if let Some(end) = self.grow_one(searcher) {
                return end;
            }
        }
    }

    /// Grows the best leaf, or says how the search ended.
    fn grow_one(&self, searcher: &mut Searcher<'a>) -> Option<Result<End<'a>, Limit>> {
        let mut crew = self.lock();
        let leaf = loop {
            crew.end = crew.end.or_else(|| crew.verdict(self.aim).map(Ok));
            if crew.end.is_some() {
                return crew.end;
            }
            if let Some(leaf) = crew.frontier.pop() {
                break leaf;
            }
            crew.waiting += 1;
            crew = self.changed.wait(crew).unwrap_or_else(PoisonError::into_inner);
            crew.waiting -= 1;
        };
        crew.in_hand.push(leaf.bound);
        drop(crew);

        let grown = searcher.grow(self.agents, leaf);

        let mut crew = self.lock();
        let held = crew.in_hand.iter().position(|&bound| bound == leaf.bound);
        crew.in_hand.swap_remove(held.expect("it was put there above"));
        match grown {
            Ok(leaves) => leaves.into_iter().for_each(|leaf| crew.frontier.push(leaf)),
            Err(limit) => {
                crew.frontier.push(leaf);
                crew.end.get_or_insert(Err(limit));
            }
        }
        if crew.waiting > 0 {
            self.changed.notify_all();
        }
        None
    }

    fn lock(&self) -> MutexGuard<'_, Crew<'t, 'a>> {
        self.crew.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<'a> Crew<'_, 'a> {
    fn verdict(&self, aim: Aim<'_>) -> Option<End<'a>> {
        let bound = self.in_hand.iter().copied().fold(self.frontier.bound(), Cost::min);
        match self.frontier.best() {
            Some(node) if f64::from(node.cost) <= (1.0 + aim.max_gap) * f64::from(bound) => {
                Some(End::Solved(node))
            }
            None if bound == Cost::MAX => Some(End::Infeasible),
            _ => (bound >= aim.ceiling || (aim.pause)()).then_some(End::Paused),
        }
    }
}

/// Releases the other threads when one leaves, so that none waits for a leaf that will never come back.
struct EndShift<'s, 't, 'a>(&'s Shift<'t, 'a>);

impl Drop for EndShift<'_, '_, '_> {
    fn drop(&mut self) {
        self.0.lock().end.get_or_insert(Err(Limit::Cancelled));
        self.0.changed.notify_all();
    }
}
