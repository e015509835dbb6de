//! Shows on standard error what a long command is doing.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::console;
use crate::api::proto::{SolveResponse, SolveStatus};

/// Prints `doing`, and on a terminal shows a bar until it is dropped. With no `steps`, it shows a spinner.
pub fn stage(doing: &str, steps: Option<usize>) -> ProgressBar {
    console::to_stderr(format_args!("{doing}"));
    let template = match steps {
        Some(_) => "{elapsed_precise} [{bar:30}] {pos}/{len} {wide_msg}",
        None => "{elapsed_precise} {spinner} {wide_msg}",
    };
    let style = ProgressStyle::with_template(template).expect("the templates are well formed");
    let bar = ProgressBar::new(steps.unwrap_or(0) as u64).with_style(style.progress_chars("=> "));
    bar.enable_steady_tick(Duration::from_millis(250));
    bar.with_finish(ProgressFinish::AndClear)
}

/// Adds one to a spinner's count of things.
pub fn count(bar: &ProgressBar, thing: &str) {
    bar.inc(1);
    bar.set_message(console::count(bar.position() as usize, thing));
}

/// A search's cost and bound so far, on one line that is cleared when this is dropped.
pub struct StatusLine(ProgressBar);

impl StatusLine {
    /// `None` unless standard error is a terminal.
    pub fn new() -> Option<Self> {
        let style = ProgressStyle::with_template("{elapsed:>4} {wide_msg}").ok()?;
        let bar = || ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear);
        std::io::stderr().is_terminal().then(bar).map(Self)
    }

    pub fn show(&self, best: &SolveResponse) {
        self.0.set_message(format!("{}; Ctrl-C stops here", cost_and_bound(best)));
    }
}

fn cost_and_bound(best: &SolveResponse) -> String {
    let SolveResponse { sum_of_costs, lower_bound, .. } = *best;
    if best.status() == SolveStatus::NoPlanFound {
        return format!("no plan yet, lower bound {lower_bound}");
    }
    if best.status() == SolveStatus::Partial {
        return format!("sum of costs {sum_of_costs}, with {} deferred", best.deferrals().len());
    }
    let gap = 100.0 * f64::from(sum_of_costs - lower_bound.min(sum_of_costs)) / f64::from(lower_bound.max(1));
    format!("sum of costs {sum_of_costs}, lower bound {lower_bound}, gap {gap:.2}%")
}
