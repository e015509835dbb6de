//! What simulated shifts came to: as a table, a CSV, a plot and a page.

use std::io::{self, Write};
use std::path::Path;

use super::console::{Out, count};
use crate::fleet::simulate::{Activity, ShiftRecord};
use crate::formats::FileError;
use crate::formats::sheet::{self, SheetCell};
use crate::guidance::LaneCosts;
use crate::model::Problem;
use crate::report::plot::{self, Axis, Panel};
use crate::report::viewer::{self, Findings, ShiftFindings, ViewerScene};

const HOUR: f64 = 3600.0;

pub struct ShiftSummary {
    robots: usize,
    done: usize,
    pub undone: usize,
    seconds: f64,
    /// From when a robot took a task until it was done.
    task_times: Option<Times>,
    /// From when a task arrived, if tasks arrived at a rate.
    lead_times: Option<Times>,
    driving: f64,
    working: f64,
    waiting: f64,
    idle: f64,
}

/// In seconds.
#[derive(Clone, Copy, Default)]
struct Times {
    mean: f64,
    p95: f64,
    longest: f64,
}

/// A figure as the terminal and the page give it.
struct Figure {
    /// In the terminal, where a heading can go on from the one before it.
    heading: &'static str,
    /// On the page.
    name: &'static str,
    value: String,
}

impl Times {
    fn of(times: &[f64]) -> Option<Self> {
        let mut times = times.to_vec();
        times.sort_by(f64::total_cmp);
        let (longest, count) = (*times.last()?, times.len());
        let p95 = times[(count * 95).div_ceil(100) - 1];
        Some(Self { mean: times.iter().sum::<f64>() / count as f64, p95, longest })
    }
}

impl ShiftSummary {
    /// The shift left so many tasks `undone`. With `has_rate`, its tasks arrived as it went on.
    pub fn of(robots: usize, record: &ShiftRecord, undone: usize, has_rate: bool) -> Self {
        let percent = |activity| 100.0 * record.share(activity);
        Self {
            robots,
            done: record.task_seconds.len(),
            undone,
            seconds: record.seconds,
            task_times: Times::of(&record.task_seconds),
            lead_times: has_rate.then(|| Times::of(&record.lead_seconds).unwrap_or_default()),
            driving: percent(Activity::Driving),
            working: percent(Activity::Working),
            waiting: percent(Activity::Waiting),
            idle: percent(Activity::Idle),
        }
    }

    fn tasks_in(&self, seconds: f64) -> f64 {
        seconds * self.done as f64 / self.seconds.max(1.0)
    }

    fn figures(&self) -> Vec<Figure> {
        let figure = |heading, name, value: f64, decimals| Figure {
            heading,
            name,
            value: format!("{value:.decimals$}"),
        };
        let task_times = self.task_times.unwrap_or_default();
        let mut figures = vec![
            figure("robots", "Robots", self.robots as f64, 0),
            figure("tasks", "Tasks done", self.done as f64, 0),
            figure("seconds", "Seconds", self.seconds.ceil(), 0),
            figure("tasks/hour", "Tasks an hour", self.tasks_in(HOUR), 0),
            figure("task s: mean", "Mean task, s", task_times.mean, 1),
            figure("95%", "95% within, s", task_times.p95.ceil(), 0),
            figure("longest", "Longest, s", task_times.longest.ceil(), 0),
            figure("driving %", "Driving %", self.driving, 1),
            figure("working %", "Working %", self.working, 1),
            figure("waiting %", "Waiting %", self.waiting, 1),
            figure("idle %", "Idle %", self.idle, 1),
        ];
        if let Some(Times { mean, p95, .. }) = self.lead_times {
            figures.push(figure("from arrival: mean", "Mean from arrival, s", mean, 1));
            figures.push(figure("95%", "95% from arrival, s", p95.ceil(), 0));
        }
        figures
    }

    /// The CSV's columns. Programs count on their order, so new ones go last. A step is a second.
    fn columns(&self) -> Vec<(&'static str, Option<f64>)> {
        let task_times = self.task_times.unwrap_or_default();
        vec![
            ("robots", Some(self.robots as f64)),
            ("tasks_done", Some(self.done as f64)),
            ("steps", Some(self.seconds.ceil())),
            ("tasks_per_1000_steps", Some(self.tasks_in(1000.0))),
            ("mean_task_steps", Some(task_times.mean)),
            ("p95_task_steps", Some(task_times.p95.ceil())),
            ("longest_task_steps", Some(task_times.longest.ceil())),
            ("waiting_percent", Some(self.waiting)),
            ("tasks_per_hour", Some(self.tasks_in(HOUR))),
            ("driving_percent", Some(self.driving)),
            ("working_percent", Some(self.working)),
            ("idle_percent", Some(self.idle)),
            ("tasks_undone", Some(self.undone as f64)),
            ("mean_seconds_from_arrival", self.lead_times.map(|times| times.mean)),
            ("p95_seconds_from_arrival", self.lead_times.map(|times| times.p95)),
        ]
    }

    pub fn write_page(
        &self,
        path: &Path,
        title: &str,
        problem: &Problem,
        record: &ShiftRecord,
        lanes: Option<LaneCosts<'_>>,
    ) -> Result<(), FileError> {
        let explanation = &match record.replay_seconds < record.seconds {
            true => format!("the page replays only the first {:.0} s", record.replay_seconds.floor()),
            false => String::new(),
        };
        let verdict = match self.undone {
            0 => format!("A shift of {}", count(self.done, "task")),
            undone => format!("Failed: {} not done", count(undone, "task")),
        };
        let figures = self.figures().into_iter().map(|figure| (figure.name, figure.value)).collect();
        let shift = Some(ShiftFindings { record, figures, undone: self.undone });
        let answer =
            Findings { verdict, explanation, warnings: &record.warnings, shift, ..Findings::default() };
        let paths = record
            .frames
            .iter()
            .map(|frames| frames.iter().map(|frame| Some(frame.place)).collect())
            .collect();
        viewer::write(path, &ViewerScene { title, problem, paths, deferred: Vec::new(), lanes, answer })
    }
}

pub fn table(out: &mut Out, shifts: &[ShiftSummary]) -> io::Result<()> {
    const LEAST_WIDTH: usize = 6;
    let mut line = |figures: &[Figure], text: fn(&Figure) -> &str| {
        let cell = |figure: &Figure| format!("{:>1$}", text(figure), figure.heading.len().max(LEAST_WIDTH));
        writeln!(out, "{}", Vec::from_iter(figures.iter().map(cell)).join("  "))
    };
    shifts.iter().take(1).try_for_each(|first| line(&first.figures(), |figure| figure.heading))?;
    shifts.iter().try_for_each(|shift| line(&shift.figures(), |figure| &figure.value))
}

pub fn write_csv(path: &Path, shifts: &[ShiftSummary]) -> Result<(), FileError> {
    let headings =
        Vec::from_iter(shifts.iter().take(1).flat_map(ShiftSummary::columns).map(|(heading, _)| heading));
    let row = |shift: &ShiftSummary| {
        shift.columns().into_iter().map(|(_, value)| SheetCell::Number(value)).collect()
    };
    sheet::write(path, &headings, &Vec::from_iter(shifts.iter().map(row)))
}

pub fn write_plot(path: &Path, shifts: &[ShiftSummary]) -> Result<(), FileError> {
    let panel = |title: &str, value: fn(&ShiftSummary) -> Option<f64>| Panel {
        title: title.into(),
        lines: vec![shifts.iter().filter_map(|shift| Some((shift.robots as f64, value(shift)?))).collect()],
    };
    let panels = [
        panel("Tasks an hour", |shift| Some(shift.tasks_in(HOUR))),
        panel("Mean seconds of a task", |shift| Some(shift.task_times.unwrap_or_default().mean)),
    ];
    plot::write(path, Axis::Robots, &[], &panels)
}
