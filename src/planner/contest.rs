//! One call's search: the finder lowers the cost and the prover raises the bound, until they meet.

use std::time::{Duration, Instant};

use super::finder::{Finder, answer_size};
use super::prover::{Proved, Prover};
use super::schedule::{Schedule, Side};
use super::score::{Score, Turn};
use super::{Options, Strategy};
use crate::budget::{Budget, Limit};
use crate::cbs::SearchContext;
use crate::model::{AgentId, Cost, Plan};

/// How long the prover works alone before its bound is looked at.
const PROVERS_TURN: Duration = Duration::from_millis(20);

/// What the search has come to, so far or in the end.
pub struct Standing<'p> {
    pub plan: Option<&'p Plan>,
    pub bound: Cost,
}

pub struct Ending {
    pub plan: Option<Plan>,
    pub bound: Cost,
    pub cause: Cause,
    pub selection_time: Duration,
}

pub enum Cause {
    GoodEnough,
    Infeasible(Vec<AgentId>),
    Stopped(Limit),
}

/// Called between turns.
pub type Watcher<'w> = &'w mut dyn FnMut(Standing<'_>);

/// `context.budget` must be a part of `budget`.
pub fn run(
    context: SearchContext<'_>,
    options: &Options,
    budget: &Budget,
    watcher: Option<Watcher<'_>>,
) -> Ending {
    let SearchContext { fleet, seed, settings, .. } = context;
    let score = &Score::new(fleet.tasks.iter().map(|task| task.shortest).sum(), options.max_gap);
    let proves_only = options.warm_start.is_none()
        && (options.strategy == Strategy::Optimal
            || (options.strategy == Strategy::BestPlan && settings.is_paper()));
    let steps = answer_size(fleet, score.bound());
    // A prover alone mostly runs to the end, so it gets no grace.
    if proves_only {
        budget.set_aside_for(steps);
    } else {
        budget.set_aside_for_first(steps);
    }
    let threads = options.threads.max(1);
    let repeats = threads == 1 && budget.has_node_limit();
    let mut prover = Prover::new(context, if proves_only { threads } else { threads - 1 }, options.max_gap);

    let (plan, proved) = if proves_only {
        // Turns would make a node limit fall elsewhere, so a run that is to repeat takes none.
        let watcher = watcher.filter(|_| !repeats);
        (None, prove_alone(&mut prover, score, watcher.is_some(), watcher))
    } else {
        let finder = Finder::new(fleet, options.warm_start.as_deref(), seed, budget);
        let schedule = Schedule::new(fleet, options.warm_start.is_some(), repeats);
        let mut contest = Contest { finder, schedule, score, strategy: options.strategy, watcher };
        let mut proved = if threads == 1 {
            contest.take_turns(&mut prover)
        } else {
            contest.side_by_side(&mut prover, context.budget)
        };
        if let Proved::Plan(plan) = &mut proved {
            contest.finder.restore(plan);
        }
        (contest.finder.plan().cloned(), proved)
    };
    let (plan, cause) = match proved {
        Proved::Plan(proved) => {
            (plan.into_iter().chain([proved]).min_by_key(Plan::sum_of_costs), Cause::GoodEnough)
        }
        Proved::Bound => (plan, Cause::GoodEnough),
        Proved::Infeasible(agents) => (plan, Cause::Infeasible(agents)),
        Proved::Stopped(limit) => (plan, Cause::Stopped(limit)),
    };
    Ending { plan, bound: score.bound(), cause, selection_time: prover.selection_time() }
}

/// Between turns, the bound is made known and the best cost is heeded.
fn prove_alone(
    prover: &mut Prover<'_>,
    score: &Score,
    in_turns: bool,
    mut watcher: Option<Watcher<'_>>,
) -> Proved {
    let began = Instant::now();
    loop {
        let turn = if in_turns { Turn::Time(PROVERS_TURN.max(began.elapsed() / 8)) } else { Turn::Endless };
        if let Some(proved) = prover.take_turn(turn, score) {
            return proved;
        }
        watcher.iter_mut().for_each(|watcher| watcher(Standing { plan: None, bound: score.bound() }));
    }
}

struct Contest<'a, 'w> {
    finder: Finder<'a>,
    schedule: Schedule,
    score: &'a Score,
    strategy: Strategy,
    watcher: Option<Watcher<'w>>,
}

impl Contest<'_, '_> {
    fn take_turns(&mut self, prover: &mut Prover<'_>) -> Proved {
        // One side can be out of memory while the other still has work that needs no more.
        let mut out_of_memory = None;
        loop {
            let side = match (self.schedule.next(), out_of_memory) {
                (due, None) => due,
                (_, Some(Side::Finder)) => Side::Prover,
                (_, Some(Side::Prover)) => Side::Finder,
            };
            let (turn, began) = (self.schedule.turn(side), Instant::now());
            let ended =
                if side == Side::Finder { self.find(turn) } else { prover.take_turn(turn, self.score) };
            self.schedule.took(side, began.elapsed(), self.score, self.finder.is_refining());
            match ended.or_else(|| self.review()) {
                Some(Proved::Stopped(Limit::Memory)) if out_of_memory.replace(side).is_none() => {}
                Some(proved) => return proved,
                None => {}
            }
        }
    }

    fn side_by_side(&mut self, prover: &mut Prover<'_>, provers_part: &Budget) -> Proved {
        let score = self.score;
        let prove = || {
            let proved = prove_alone(prover, score, true, None);
            if !matches!(proved, Proved::Stopped(Limit::Memory)) {
                score.close();
            }
            proved
        };
        let ended = std::thread::scope(|scope| {
            let proving = std::thread::Builder::new().spawn_scoped(scope, prove).ok()?;
            let stop_prover = Closing { score, provers_part };
            let mut found = None;
            while found.is_none() && !score.is_closed() {
                let began = Instant::now();
                found = self.find(self.schedule.turn(Side::Finder)).or_else(|| self.review());
                self.schedule.took(Side::Finder, began.elapsed(), score, true);
            }
            // A finder that is out of memory leaves the rest of the time to the prover.
            let stop_prover = matches!(found, Some(Proved::Stopped(Limit::Memory))).then_some(stop_prover);
            let proved = proving.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            drop(stop_prover);
            Some(match (found, proved) {
                (Some(Proved::Stopped(Limit::Memory)), proved) => proved,
                (Some(found), Proved::Stopped(Limit::Cancelled | Limit::Memory)) => found,
                (Some(found @ (Proved::Bound | Proved::Infeasible(_))), Proved::Stopped(_)) => found,
                (_, proved) => proved,
            })
        });
        ended.unwrap_or_else(|| self.take_turns(prover))
    }

    fn find(&mut self, turn: Turn) -> Option<Proved> {
        self.finder
            .take_turn(turn, self.score)
            .map_or_else(|limit| Some(Proved::Stopped(limit)), |stuck| stuck.map(Proved::Infeasible))
    }

    /// Ends the call if its plan will do, and else shows the watcher where it stands.
    fn review(&mut self) -> Option<Proved> {
        let plan = self.finder.plan();
        if self.score.is_good_enough() || (self.strategy == Strategy::FirstPlan && plan.is_some()) {
            return Some(Proved::Bound);
        }
        self.watcher.iter_mut().for_each(|watcher| watcher(Standing { plan, bound: self.score.bound() }));
        None
    }
}

/// Stops the prover's thread when dropped, also by a panic.
struct Closing<'c> {
    score: &'c Score,
    provers_part: &'c Budget,
}

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.score.close();
        self.provers_part.lend_time(Duration::ZERO);
    }
}
