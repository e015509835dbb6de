//! Improves the window by ejection chains under simulated annealing.
//!
//! A robot takes a better path, and those that it displaces take others in their turn, as in PIBT over several actions
//! (Yukhnevich and Andreychuk, AAAI 2026). The chain is kept if it ends, and if the weighted regret has not grown by
//! more than the temperature allows. A long window suits a sparse fleet, and a short one a crowd.

use std::time::{Duration, Instant};

use fastrand::Rng;
use smallvec::SmallVec;

use super::extend::extend;
use super::plan::Window;
use super::search::{SearchTerms, WindowSearch};
use crate::budget::Budget;
use crate::guidance::STEP;
use crate::model::{AgentId, IdVec, StateId};

/// The regret of one early wait.
const WAIT: f32 = 16.0 * STEP as f32;

/// The improver stops when this many chains for each robot have in a row gained nothing.
const PATIENCE: usize = 200;

/// One window is worth no more time, however long a first answer may take.
const LONGEST: Duration = Duration::from_secs(2);

/// The most robots in a row that a chain waits for.
const LONGEST_QUEUE: usize = 6;

const WORK_BETWEEN_POLLS: u64 = 2000;

pub struct WindowImprover {
    search: WindowSearch,
    /// For each robot, the step up to which this chain may not displace it.
    safe_until: IdVec<AgentId, u8>,
    /// The robots whose `safe_until` may not be 0.
    touched: Vec<AgentId>,
    searches_left: usize,
    /// The robots of the chain, each with its old regret.
    members: Vec<(AgentId, u32)>,
    /// The members' old paths, one after the other.
    old_paths: Vec<StateId>,
    path: Vec<StateId>,
    rng: Rng,
}

impl WindowImprover {
    pub fn new(seed: u64) -> Self {
        Self {
            search: WindowSearch::new(),
            safe_until: IdVec::default(),
            touched: Vec::new(),
            searches_left: 0,
            members: Vec::new(),
            old_paths: Vec::new(),
            path: Vec::new(),
            rng: Rng::with_seed(seed),
        }
    }

    /// Works until the budget ends, or it has done `most_work`, or it gains no more.
    pub fn improve(&mut self, window: &mut Window, most_work: Option<u64>, budget: &Budget) {
        self.safe_until = IdVec::filled(0, window.movers.len());
        self.path.resize(window.steps + 1, StateId(0));
        let mut order = Vec::from_iter(window.movers.ids().filter(|&robot| !window.movers[robot].is_fixed));
        let is_extended = window.rule().is_basic();
        if is_extended {
            order.sort_by(|&a, &b| window.movers[b].weight.total_cmp(&window.movers[a].weight));
            extend(window, &order);
        }
        for robot in window.movers.ids() {
            window.movers[robot].regret = window.movers[robot].evaluate(&window.scale);
        }
        let (began, first_work, time) =
            (Instant::now(), self.search.work, budget.time_left().map(|time| time.min(LONGEST)));
        let (mut polled, mut heat, mut fruitless, mut sweeps) = (first_work, 1.0, 0, 0);
        while fruitless < PATIENCE * order.len() && order.iter().any(|&robot| window.movers[robot].regret > 0)
        {
            self.rng.shuffle(&mut order);
            for &robot in &order {
                if self.search.work >= polled {
                    polled = self.search.work + WORK_BETWEEN_POLLS;
                    let spent = match most_work {
                        Some(most) => (self.search.work - first_work) as f32 / most as f32,
                        None => time.map_or(0.0, |time| began.elapsed().div_duration_f32(time)),
                    };
                    heat = (1.0 - spent / 0.9).max(0.0)
                        * (1.0 - 2.0 * fruitless as f32 / (PATIENCE * order.len()) as f32).max(0.0);
                    if spent >= 1.0 || budget.poll().is_err() {
                        return;
                    }
                }
                fruitless += 1;
                // In the first sweep each robot only fills the end of its path, so that a vast fleet moves in the least time.
                let most_searches =
                    if sweeps == 0 && !is_extended { 1 } else { window.tuning.searches as usize };
                if window.movers[robot].regret > 0
                    && self.try_chain(window, robot, window.tuning.temperature * heat, most_searches)
                {
                    fruitless = 0;
                }
            }
            sweeps += 1;
        }
    }

    /// Tries a chain that begins with the robot `first`. Returns true if it lowered the weighted regret.
    fn try_chain(
        &mut self,
        window: &mut Window,
        first: AgentId,
        temperature: f32,
        most_searches: usize,
    ) -> bool {
        self.members.clear();
        self.old_paths.clear();
        self.searches_left = most_searches;
        let tolerance = -temperature * WAIT * (1.0 - self.rng.f32()).ln();
        let allowance = tolerance + 0.01 + self.lift(window, first);
        let left = self.place(window, first, allowance, true);
        if left.is_none() {
            self.roll_back(window, 0);
        }
        self.touched.drain(..).for_each(|robot| self.safe_until[robot] = 0);
        left.is_some_and(|left| left > tolerance + 1.0)
    }

    /// Finds paths for a lifted robot and all that it displaces, and gives what is left of the allowance. If a displaced
    /// robot finds no path, the search is tried again, and must then meet that robot later or not at all.
    fn place(&mut self, window: &mut Window, robot: AgentId, allowance: f32, is_first: bool) -> Option<f32> {
        let members = self.members.len();
        let highest_price = if is_first { window.tuning.first_price } else { window.tuning.later_price };
        let price = WAIT * highest_price * self.rng.f32();
        for retries_left in (0..window.tuning.retries.round() as usize).rev() {
            self.searches_left = self.searches_left.checked_sub(1)?;
            let most_displaced =
                self.searches_left.min(if self.rng.f32() < window.tuning.pairs { 2 } else { 1 }) as u8;
            let terms = SearchTerms { allowance, price, most_displaced, safe_until: &self.safe_until };
            let (regret, displaced) =
                self.search.run(window, robot, &terms, &mut self.path, &mut self.rng)?;
            let displaced = SmallVec::<[_; 2]>::from_iter(displaced);
            let freed: f32 = displaced.iter().map(|&(other, _)| self.lift(window, other)).sum();
            let mover = &mut window.movers[robot];
            mover.path.copy_from_slice(&self.path);
            mover.regret = regret;
            let left = allowance + freed - mover.weight * regret as f32;
            window.mark(robot, true);
            if let Some(left) =
                displaced.iter().try_fold(left, |left, &(other, _)| self.place(window, other, left, false))
            {
                return Some(left);
            }
            window.mark(robot, false);
            self.roll_back(window, members);
            for (other, step) in displaced {
                let notice = if retries_left == 1 { self.notice(window, other) } else { 0 };
                self.safe_until[other] = step.max(notice);
            }
        }
        None
    }

    /// The steps that a robot may need before it can back away, which a last try allows it. It has to turn round, and
    /// unless robots may follow closely, those behind it have to leave one by one.
    fn notice(&mut self, window: &Window, robot: AgentId) -> u8 {
        let queue = if window.rule().is_basic() { 0 } else { self.rng.usize(1..=LONGEST_QUEUE) };
        let steps = (window.movers[robot].graph.body.longest_turn().index() + queue).min(window.steps - 1);
        // Each try meets it a step later, so the tries themselves cover a short notice.
        if steps < window.tuning.retries.round() as usize { 0 } else { steps as u8 }
    }

    /// Takes a robot into the chain, and gives its weighted regret.
    fn lift(&mut self, window: &mut Window, robot: AgentId) -> f32 {
        window.mark(robot, false);
        let mover = &window.movers[robot];
        self.safe_until[robot] = u8::MAX;
        self.touched.push(robot);
        self.members.push((robot, mover.regret));
        self.old_paths.extend(&mover.path);
        mover.weight * mover.regret as f32
    }

    /// Gives the chain's members their old paths back, except for the first `kept`.
    fn roll_back(&mut self, window: &mut Window, kept: usize) {
        let length = window.steps + 1;
        self.members[kept..].iter().for_each(|&(robot, _)| window.lift_own_marks(robot));
        for ((robot, regret), path) in
            self.members.drain(kept..).zip(self.old_paths[kept * length..].chunks(length))
        {
            window.movers[robot].path.copy_from_slice(path);
            (window.movers[robot].regret, self.safe_until[robot]) = (regret, 0);
            window.mark(robot, true);
        }
        self.old_paths.truncate(kept * length);
    }
}
