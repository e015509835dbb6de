//! The answers of Solve, Rank and Validate, for a person.

use std::io::{self, Write};
use std::process::ExitCode;

use super::console::{Out, count, list};
use crate::api::location;
use crate::api::proto::ranked_conflict::Cardinality;
use crate::api::proto::{self, SolveStatus};
use crate::formats::text;

pub fn exit_status(response: &proto::SolveResponse) -> ExitCode {
    if response.plan_cost().is_some() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

pub fn solve(out: &mut Out, response: &proto::SolveResponse) -> io::Result<()> {
    let proto::SolveResponse { sum_of_costs, lower_bound, makespan, explanation, .. } = response;
    let agents = count(response.paths.len(), "agent");
    let plan =
        format!("{agents}: sum of costs {sum_of_costs}, lower bound {lower_bound}, makespan {makespan}");
    match response.status() {
        SolveStatus::Optimal => writeln!(out, "Optimal plan for {plan}.")?,
        SolveStatus::Feasible => writeln!(out, "Plan for {plan}.\nNot proved optimal: {explanation}.")?,
        SolveStatus::Partial => writeln!(
            out,
            "Partial plan for {agents}: sum of costs {sum_of_costs}, makespan {makespan}.\nNot all is done: {explanation}."
        )?,
        SolveStatus::Infeasible => writeln!(out, "No plan exists: {explanation}.")?,
        SolveStatus::NoPlanFound | SolveStatus::Unspecified => {
            writeln!(out, "No plan found: {explanation}. No plan costs less than {lower_bound}.")?;
        }
    }
    list(out, &response.blockers, 20, |blocker| {
        let place = blocker.location.as_ref().map(|place| format!(" at {}", location::describe(place)));
        let (reason, description) = (reason(blocker), text::printable(&blocker.description));
        format!("{reason}{}: {description}", place.unwrap_or_default())
    })?;
    let Some(stats) = &response.stats else { return Ok(()) };
    let (solving, selecting) = (response.time(|s| s.solve_time), response.time(|s| s.selection_time));
    let (nodes, selector) = (count(stats.expanded_nodes as usize, "node"), stats.selector.escape_debug());
    writeln!(
        out,
        "Expanded {nodes} in {solving:.1?}, with {selecting:.1?} for picking conflicts by {selector}."
    )?;
    if !stats.guidance.is_empty() {
        writeln!(out, "Routes followed the guidance {}.", stats.guidance.escape_debug())?;
    }
    if !stats.experiment.is_empty() {
        let (arm, experiment) = (&stats.experiment_arm, &stats.experiment);
        writeln!(out, "The call was in arm {arm:?} of experiment {experiment:?}.")?;
    }
    Ok(())
}

pub fn reason(blocker: &proto::Blocker) -> String {
    blocker.reason().label().replace('_', " ")
}

pub fn cardinality(conflict: &proto::RankedConflict) -> &'static str {
    match conflict.cardinality() {
        Cardinality::Cardinal => "cardinal",
        Cardinality::SemiCardinal => "semi-cardinal",
        Cardinality::NonCardinal => "non-cardinal",
        Cardinality::Unspecified => "",
    }
}

pub fn rank(out: &mut Out, response: &proto::RankResponse, shown: usize) -> io::Result<()> {
    if response.conflicts.is_empty() {
        return writeln!(out, "The paths have no conflicts.");
    }
    let conflicts = count(response.conflicts.len(), "conflict");
    writeln!(out, "{conflicts}, ranked by {}:", response.selector.escape_debug())?;
    writeln!(out, "  {:>9}  {:13}  {:>5}  conflict", "score", "cardinality", "step")?;
    list(out, &response.conflicts, shown, |conflict| {
        let cardinality = cardinality(conflict);
        let agents: Vec<_> = conflict.agent_ids.iter().map(|id| format!("{id:?}")).collect();
        let places: Vec<_> = conflict.locations.iter().map(location::describe).collect();
        let verb = if places.len() == 1 { "meet at" } else { "swap" };
        let (agents, places) = (agents.join(" and "), places.join(" and "));
        format!("{:9.3}  {cardinality:13}  {:5}  {agents} {verb} {places}", conflict.score, conflict.step)
    })
}

pub fn validate(out: &mut Out, response: &proto::ValidateResponse) -> io::Result<()> {
    if response.violations.is_empty() {
        return writeln!(out, "The plan is valid: sum of costs {}.", response.sum_of_costs);
    }
    writeln!(out, "The plan is not valid. Found {}:", count(response.violations.len(), "violation"))?;
    list(out, &response.violations, 20, |violation| violation.description.clone())
}
