//! `clearway simulate`

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use crate::api::{proto, warnings};
use crate::cli::flags::{LayoutFlags, count_from};
use crate::cli::input::shift::{self, ShiftFlags};
use crate::cli::input::{self, FleetFlags, GuidanceFlag, RobotFlags};
use crate::cli::output::shifts::{self, ShiftSummary};
use crate::cli::output::{self, destination, page, progress};
use crate::fleet::{NewTask, Simulation};
use crate::formats::{excerpt, text};
use crate::planner::Options;
use crate::server::{self, Catalogue, LEARNED};

/// A page holds at most so many steps of all robots together.
const MOST_SHOWN_STEPS: u64 = 1_000_000;

#[derive(clap::Args)]
pub struct SimulateArgs {
    /// A map: MovingAI, LIF, Open-RMF, Nav2, openTCS, ROS, libMultiRobotPlanning, or a CSV of edges
    #[arg(long, value_name = "FILE")]
    map: PathBuf,
    /// The sizes of fleet to try, such as 10,20,40
    #[arg(long, value_name = "N", required = true, value_delimiter = ',', value_parser = shift::fleet_size())]
    robots: Vec<usize>,
    /// A CSV of tasks: id, from, to, stops, weight [default: tasks are drawn between stations]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["count", "stations"])]
    tasks: Option<PathBuf>,
    /// How many tasks to draw
    #[arg(long, value_name = "N", default_value = "500", value_parser = count_from(1))]
    count: usize,
    /// Seeds the starts, the tasks and the delays
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,
    #[command(flatten)]
    guidance: GuidanceFlag,
    /// Also write the table to this file
    #[arg(long, value_name = "FILE", help_heading = "Answer")]
    csv: Option<PathBuf>,
    /// Also plot throughput and task time against the robots, as SVG
    #[arg(long, value_name = "FILE", help_heading = "Answer")]
    plot: Option<PathBuf>,
    /// Also write an HTML page that replays the largest fleet's shift
    #[arg(long, value_name = "FILE", help_heading = "Answer")]
    view: Option<PathBuf>,
    #[command(flatten)]
    shift: ShiftFlags,
    #[command(flatten)]
    layout: LayoutFlags,
    #[command(flatten)]
    fleet: FleetFlags,
}

/// It fails if some task was not done.
pub fn run(mut args: SimulateArgs) -> anyhow::Result<ExitCode> {
    args.robots.sort_unstable();
    args.robots.dedup();
    check_outputs(&args)?;
    let (id, seed) = (server::map_id(&args.map), args.seed);
    let map = Arc::new(input::read_site(&args.map, input::read_options(&id, &args.layout.settings()))?.map);
    let source = args
        .shift
        .source(RobotFlags { layout: &args.layout, fleet: &args.fleet }.one(&id, &map)?, Vec::new())?;
    let largest = args.robots.last().copied().unwrap_or(0);
    source.fleet(largest, seed).map_err(anyhow::Error::msg)?;
    let tasks = match &args.tasks {
        Some(path) => shift::read_tasks(path, &map, args.shift.dwell())?,
        None => source.tasks(seed).map_err(anyhow::Error::msg)?.take(args.count).collect(),
    };
    let weight = source.problem.agents.first().map_or(0, |like| like.weight);
    let weigh =
        |task: NewTask| NewTask { weight: if task.weight == 0 { weight } else { task.weight }, ..task };
    warnings::of_request(&map, &proto::Problem::default())
        .iter()
        .for_each(|it| output::warn(text::printable(it)));
    let selection =
        Catalogue::builtin().selection(LEARNED, &map, Default::default()).map_err(anyhow::Error::msg)?;
    let solver = Options { selection, guidance: args.guidance.on(&map)?, seed, ..Options::default() };

    let (mut summaries, mut is_all_done) = (Vec::new(), true);
    for &robots in &args.robots {
        let problem = &source.fleet(robots, seed).map_err(anyhow::Error::msg)?;
        let (view, pace) = (args.view.as_ref().filter(|_| robots == largest), Some(source.lockstep));
        let recorded_steps = view.map_or(0, |_| MOST_SHOWN_STEPS / robots as u64);
        let simulation = Simulation { recorded_steps, ..source.simulation(problem, solver.clone()) };
        let named = solver.guidance.iter().filter(|_| args.guidance.is_named());
        named.filter_map(|guidance| server::guidance_mismatch(guidance, robots, pace)).for_each(output::warn);
        let lanes =
            solver.guidance.as_ref().and_then(|guidance| Some(guidance.for_fleet(robots, pace)?.lanes(&map)));
        let bar =
            progress::stage(&format!("Simulating {}", output::count(robots, "robot")), Some(tasks.len()));
        let record = simulation.run(tasks.iter().cloned().map(weigh), |shift| {
            bar.set_position(shift.task_steps.len() as u64);
            ControlFlow::Continue(())
        })?;
        drop(bar);
        record.warnings.iter().for_each(output::warn);
        if let Some((task, why)) = record.undone.first() {
            let undone = output::count(tasks.len() - record.task_steps.len(), "task");
            output::warn(format_args!(
                "{undone} not done, such as {}: {}",
                excerpt(task),
                text::printable(why)
            ));
            is_all_done = false;
        }
        view.map_or(Ok(()), |path| shifts::write_page(path, &id, problem, &record, lanes))?;
        summaries.push(ShiftSummary::of(robots, &record));
    }
    output::print(|out| shifts::table(out, &summaries))?;
    args.csv.map_or(Ok(()), |path| shifts::write_csv(&path, &summaries))?;
    args.plot.map_or(Ok(()), |path| shifts::write_plot(&path, &summaries))?;
    Ok(if is_all_done { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn check_outputs(args: &SimulateArgs) -> anyhow::Result<()> {
    let mut files = Vec::from_iter([args.map.clone()].into_iter().chain(args.tasks.clone()));
    for (flag, path) in [("--csv", &args.csv), ("--plot", &args.plot), ("--view", &args.view)] {
        path.as_ref().map_or(Ok(()), |path| destination::check(flag, path, files.iter()))?;
        files.extend(path.clone());
    }
    args.view.as_ref().map_or(Ok(()), |path| page::check("--view", path))
}
