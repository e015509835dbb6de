//! What `solve` does while it waits: it shows cost and bound closing, and heeds Ctrl-C.

use std::io::IsTerminal;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use crate::api::proto::{SolveResponse, SolveStatus};
use crate::budget::Cancel;

/// The status with which a shell reports a process that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

/// A flag that the first Ctrl-C sets. The second ends the process.
pub fn interruption() -> std::io::Result<Cancel> {
    let cancel = Cancel::default();
    flag::register_conditional_shutdown(SIGINT, INTERRUPTED, cancel.flag())?;
    flag::register(SIGINT, cancel.flag())?;
    Ok(cancel)
}

/// One line on standard error, gone when this is dropped.
pub struct Ticker(ProgressBar);

impl Ticker {
    /// `None` unless standard error is a terminal.
    pub fn new() -> Option<Self> {
        let style = ProgressStyle::with_template("{elapsed:>4} {wide_msg}").ok()?;
        let bar = || ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear);
        std::io::stderr().is_terminal().then(bar).map(Self)
    }

    pub fn show(&self, best: &SolveResponse) {
        self.0.set_message(format!("{}; Ctrl-C stops here", standing(best)));
    }
}

fn standing(best: &SolveResponse) -> String {
    let SolveResponse { sum_of_costs, lower_bound, .. } = *best;
    if best.status() == SolveStatus::NoPlanFound {
        return format!("no plan yet, lower bound {lower_bound}");
    }
    let gap = 100.0 * f64::from(sum_of_costs - lower_bound.min(sum_of_costs)) / f64::from(lower_bound.max(1));
    format!("sum of costs {sum_of_costs}, lower bound {lower_bound}, gap {gap:.2}%")
}
