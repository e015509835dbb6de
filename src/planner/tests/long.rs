//! Tests tasks that take very many steps.

use std::sync::Arc;
use std::time::Duration;

use super::*;
use crate::model::{Agent, AgentId, Cell, Grid, Map};
use crate::planner::Strategy;

fn on_grid(grid: Grid, ends: &[[(u32, u32); 2]]) -> Problem {
    let at = |(x, y)| grid.vertex(Cell { x, y }).unwrap();
    let agent = |&[start, goal]: &[_; 2]| Agent::new(format!("{start:?}"), at(start), at(goal));
    let agents = ends.iter().map(agent).collect();
    Problem::new(Arc::new(Map::from_grid(grid)), agents)
}

/// The first agent goes back and forth between two cells, and the second passes by.
fn shuttle(turns: usize) -> Problem {
    let mut problem = on_grid(Grid::new(10, 3, |_| true), &[[(0, 0), (0, 0)], [(0, 2), (9, 2)]]);
    let shuttle = problem.agents.iter_mut().next().unwrap();
    shuttle.committed = [problem.map.graph().successors(shuttle.start)[0], shuttle.start].repeat(turns);
    problem
}

#[test]
fn committed_moves_may_come_to_a_vertex_again_and_again() {
    let options = Options { strategy: Strategy::Optimal, ..Options::default() };
    assert_eq!(solve(&shuttle(20_000), &options, 10).cost, Some(Cost(40_009)));
}

#[test]
fn many_committed_moves_are_not_checked_once_the_time_is_over() {
    let mut problem = shuttle(20_000);
    problem.agents[AgentId(1)].goal = problem.agents[AgentId(0)].goal.clone();
    let verdict = |time| {
        let budget = Budget::default().until(Instant::now() + time);
        Planner::new(0).solve(&problem, &Options::default(), &budget).unwrap().verdict
    };
    assert!(matches!(verdict(Duration::ZERO), Verdict::NoPlan(Limit::Time)));
    assert!(matches!(verdict(Duration::from_hours(1)), Verdict::Infeasible(..)));
}

#[test]
fn a_first_plan_of_over_65_534_steps_meets_its_bound() {
    let hairpin = Grid::new(40_000, 3, |Cell { x, y }| y != 1 || x == 39_999);
    let options = Options { strategy: Strategy::FirstPlan, ..Options::default() };
    let outcome = solve(&on_grid(hairpin, &[[(0, 0), (0, 2)]]), &options, 10);
    assert_eq!((outcome.cost, outcome.lower_bound), (Some(Cost(80_000)), Cost(80_000)));
}
