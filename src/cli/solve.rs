//! `clearway solve`

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::ValueEnum;

use super::backend::{Backend, Selector, Target};
use super::destination;
use super::flags::{self, Engine};
use super::input::{self, Input};
use super::output::{self, Out, count};
use super::page::ViewFlag;
use crate::api::location;
use crate::api::proto::location::Kind;
use crate::api::proto::{self, SolveStatus};
use crate::formats::schedule::{self, Place, Schedule};
use crate::model::{Cell, Map};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Repair this plan, as `solve --json` printed it, and keep its routes where they are good
    #[arg(long, value_name = "FILE", help_heading = "Problem")]
    warm_start: Option<PathBuf>,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    selector: Selector,
    #[command(flatten)]
    engine: Engine,
    #[command(flatten)]
    target: Target,
    /// Give each step's position in metres in the JSON
    #[arg(long, requires = "json", help_heading = "Answer")]
    positions: bool,
    /// Plan for robots that drive at their own pace, and give the precedences in the JSON
    #[arg(long, help_heading = "Answer")]
    precedences: bool,
    /// Also write the plan to this file, as a libMultiRobotPlanning schedule
    #[arg(long, value_name = "FILE", help_heading = "Answer")]
    schedule: Option<PathBuf>,
    #[command(flatten)]
    page: ViewFlag,
}

/// Each replaces the request's option of the same name.
#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
struct Options {
    /// Answer within this time, such as 500ms [default: 10s]
    #[arg(long, env = "CLEARWAY_TIME_LIMIT", value_name = "TIME", value_parser = flags::duration)]
    time_limit: Option<Duration>,
    /// Where the time goes [default: best-plan]
    #[arg(long, env = "CLEARWAY_STRATEGY")]
    strategy: Option<Strategy>,
    /// Seeds the search's tie-breaks [default: 0]
    #[arg(long, env = "CLEARWAY_SEED", value_name = "N")]
    seed: Option<u64>,
    /// Calls with the same key fall in the same arm of the server's experiment
    #[arg(long, value_name = "KEY")]
    experiment_key: Option<String>,
    /// Stop after this many tree nodes, for repeatable runs; 0 is no limit
    #[arg(long, env = "CLEARWAY_NODE_LIMIT", value_name = "N")]
    node_limit: Option<u64>,
    /// Stop once the cost is within this share of the lower bound, such as 0.01 [default: 0]
    #[arg(long, env = "CLEARWAY_MAX_GAP", value_name = "X", allow_negative_numbers = true)]
    max_gap: Option<f64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Strategy {
    /// A plan at once, then better plans and bounds
    BestPlan,
    /// All effort goes to proving a plan optimal
    Optimal,
    /// Stop at the first plan
    FirstPlan,
}

impl Options {
    fn apply(&self, options: &mut proto::SolveOptions) {
        match self.strategy {
            Some(Strategy::BestPlan) => options.set_strategy(proto::Strategy::BestPlan),
            Some(Strategy::Optimal) => options.set_strategy(proto::Strategy::Optimal),
            Some(Strategy::FirstPlan) => options.set_strategy(proto::Strategy::FirstPlan),
            None => {}
        }
        options.time_limit = self.time_limit.map(Into::into).or(options.time_limit);
        self.experiment_key.iter().for_each(|key| options.experiment_key.clone_from(key));
        options.seed = self.seed.unwrap_or(options.seed);
        options.node_limit = self.node_limit.unwrap_or(options.node_limit);
        options.max_gap = self.max_gap.unwrap_or(options.max_gap);
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let (mut request, map) = args.input.read::<proto::SolveRequest>()?;
    if let Some(path) = &args.warm_start {
        request.warm_start = input::read_plan(path)?;
    }
    let options = request.options.get_or_insert_default();
    args.options.apply(options);
    options.include_positions |= args.positions;
    options.include_precedences |= args.precedences;
    if let Some(path) = &args.schedule {
        let others = args.input.files().chain(args.warm_start.clone()).chain(args.page.view.clone());
        destination::check("--schedule", path, Vec::from_iter(others).iter())?;
    }
    let site = map.as_ref().map(|file| Arc::clone(&file.map));
    let page = args.page.page(request.problem.as_ref(), map.as_ref(), args.target.is_remote())?;
    let mut history = Vec::new();
    let backend = Backend::new(&args.target, map, args.selector, &args.engine)?;
    let response = backend.solve(request, page.is_some().then_some(&mut history))?;
    output::answer(&response, args.target.json, summary)?;
    page.map_or(Ok(()), |page| page.solved(&response, history))?;
    let status = exit_status(&response);
    match &args.schedule {
        Some(path) if status == ExitCode::SUCCESS => {
            schedule::write(path, &as_schedule(&response, site.as_deref()))?
        }
        Some(path) => output::warn(format_args!("there is no plan, so {} is not written", path.display())),
        None => {}
    }
    Ok(status)
}

fn as_schedule(response: &proto::SolveResponse, map: Option<&Map>) -> Schedule {
    let place = |step: &proto::Location| match &step.kind {
        &Some(Kind::Cell(proto::Cell { x, y })) => Place::Cell(Cell { x, y }),
        Some(Kind::Node(id)) => Place::Name(id.clone()),
        _ => {
            let label = |map: &Map| Some(map.roadmap()?.label(location::decode(map, Some(step)).ok()?));
            Place::Name(map.and_then(label).unwrap_or_else(|| location::describe(step)))
        }
    };
    let path = |path: &proto::Path| (path.agent_id.clone(), path.steps.iter().map(place).collect());
    let runtime = response.stats.as_ref().and_then(|stats| stats.solve_time?.try_into().ok());
    Schedule {
        cost: response.sum_of_costs,
        makespan: response.makespan,
        runtime: runtime.unwrap_or_default(),
        paths: response.paths.iter().map(path).collect(),
    }
}

pub fn exit_status(response: &proto::SolveResponse) -> ExitCode {
    match response.status() {
        SolveStatus::Optimal | SolveStatus::Feasible => ExitCode::SUCCESS,
        _ => ExitCode::FAILURE,
    }
}

pub fn summary(out: &mut Out, response: &proto::SolveResponse) -> io::Result<()> {
    let proto::SolveResponse { sum_of_costs, lower_bound, makespan, explanation, .. } = response;
    let agents = count(response.paths.len(), "agent");
    let plan =
        format!("{agents}: sum of costs {sum_of_costs}, lower bound {lower_bound}, makespan {makespan}");
    match response.status() {
        SolveStatus::Optimal => writeln!(out, "Optimal plan for {plan}.")?,
        SolveStatus::Feasible => writeln!(out, "Plan for {plan}.\nNot proved optimal: {explanation}.")?,
        SolveStatus::Infeasible => writeln!(out, "No plan exists: {explanation}.")?,
        SolveStatus::NoPlanFound | SolveStatus::Unspecified => {
            writeln!(out, "No plan found: {explanation}. No plan costs less than {lower_bound}.")?;
        }
    }
    let Some(stats) = &response.stats else { return Ok(()) };
    let [solving, selecting] = [stats.solve_time, stats.selection_time]
        .map(|time| time.and_then(|time| Duration::try_from(time).ok()).unwrap_or_default());
    let (nodes, selector) = (count(stats.expanded_nodes as usize, "node"), stats.selector.escape_debug());
    writeln!(
        out,
        "Expanded {nodes} in {solving:.1?}, with {selecting:.1?} for picking conflicts by {selector}."
    )?;
    if !stats.experiment.is_empty() {
        writeln!(
            out,
            "The call was in arm {:?} of experiment {:?}.",
            stats.experiment_arm, stats.experiment
        )?;
    }
    Ok(())
}
