//! Says on standard error what a long command is doing: a line for each stage, and a bar on a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::output;

/// The bar clears itself when it is dropped. With no `steps`, it only counts.
pub fn stage(doing: &str, steps: Option<usize>) -> ProgressBar {
    output::to_stderr(format_args!("{doing}"));
    let template = match steps {
        Some(_) => "{elapsed_precise} [{bar:30}] {pos}/{len} {wide_msg}",
        None => "{elapsed_precise} {spinner} {wide_msg}",
    };
    let style = ProgressStyle::with_template(template).expect("the templates are well formed");
    let bar = ProgressBar::new(steps.unwrap_or(0) as u64).with_style(style.progress_chars("=> "));
    bar.enable_steady_tick(Duration::from_millis(250));
    bar.with_finish(ProgressFinish::AndClear)
}
