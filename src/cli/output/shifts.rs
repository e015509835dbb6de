//! What simulated shifts came to: as a table, a CSV, a plot and a page.

use std::io::{self, Write};
use std::path::Path;

use super::console::{Out, count};
use crate::fleet::ShiftRecord;
use crate::formats::FileError;
use crate::formats::sheet::{self, SheetCell};
use crate::guidance::LaneCosts;
use crate::model::Problem;
use crate::report::plot::{self, Axis, Panel};
use crate::report::viewer::{self, Findings, ViewerScene};

/// Each column's heading in the table and in the CSV, and its decimals in the table.
const COLUMNS: [(&str, &str, usize); 8] = [
    ("robots", "robots", 0),
    ("tasks", "tasks_done", 0),
    ("steps", "steps", 0),
    ("tasks/1000 steps", "tasks_per_1000_steps", 1),
    ("task steps: mean", "mean_task_steps", 1),
    ("95%", "p95_task_steps", 0),
    ("longest", "longest_task_steps", 0),
    ("waiting %", "waiting_percent", 1),
];

pub struct ShiftSummary([f64; COLUMNS.len()]);

impl ShiftSummary {
    pub fn of(robots: usize, record: &ShiftRecord) -> Self {
        let mut times = record.task_steps.clone();
        times.sort_unstable();
        let (done, steps) = (times.len() as f64, record.steps.max(1) as f64);
        let at = |share: f64| {
            times.get(((done * share).ceil() as usize).saturating_sub(1)).map_or(0.0, |&time| time as f64)
        };
        let mean = times.iter().sum::<u64>() as f64 / done.max(1.0);
        let waiting = 100.0 * record.waiting_steps as f64 / (steps * robots as f64);
        Self([
            robots as f64,
            done,
            record.steps as f64,
            1000.0 * done / steps,
            mean,
            at(0.95),
            at(1.0),
            waiting,
        ])
    }
}

pub fn table(out: &mut Out, shifts: &[ShiftSummary]) -> io::Result<()> {
    let width = |heading: &str| heading.len().max(6);
    writeln!(out, "{}", COLUMNS.map(|(heading, ..)| format!("{heading:>0$}", width(heading))).join("  "))?;
    for ShiftSummary(values) in shifts {
        let cell = |(&(heading, _, decimals), value): (&(&str, _, usize), &f64)| {
            format!("{value:>0$.decimals$}", width(heading))
        };
        writeln!(out, "{}", Vec::from_iter(COLUMNS.iter().zip(values).map(cell)).join("  "))?;
    }
    Ok(())
}

pub fn write_csv(path: &Path, shifts: &[ShiftSummary]) -> Result<(), FileError> {
    let rows =
        Vec::from_iter(shifts.iter().map(|shift| shift.0.map(|value| SheetCell::Number(Some(value))).into()));
    sheet::write(path, &COLUMNS.map(|(_, heading, _)| heading), &rows)
}

pub fn write_plot(path: &Path, shifts: &[ShiftSummary]) -> Result<(), FileError> {
    let panel = |(title, column): (&str, usize)| Panel {
        title: title.into(),
        lines: vec![shifts.iter().map(|ShiftSummary(values)| (values[0], values[column])).collect()],
    };
    plot::write(
        path,
        Axis::Robots,
        &[],
        &[("Tasks in 1,000 steps", 3), ("Mean steps of a task", 4)].map(panel),
    )
}

pub fn write_page(
    path: &Path,
    title: &str,
    problem: &Problem,
    record: &ShiftRecord,
    lanes: Option<LaneCosts<'_>>,
) -> Result<(), FileError> {
    let shown = record.paths.first().map_or(0, |path| path.len() as u64 - 1);
    let explanation =
        &if shown < record.steps { format!("only its first {shown} steps are shown") } else { String::new() };
    let verdict = format!("A shift of {} in {} steps", count(record.task_steps.len(), "task"), record.steps);
    let answer = Findings { verdict, explanation, warnings: &record.warnings, ..Findings::default() };
    let paths = record.paths.iter().map(|path| path.iter().copied().map(Some).collect()).collect();
    viewer::write(path, &ViewerScene { title, problem, paths, deferred: Vec::new(), lanes, answer })
}
