//! Partial plans and blockers, against exhaustive search over every choice of agents to defer.

use std::sync::Arc;
use std::time::Duration;

use super::*;
use crate::model::{Agent, AgentId, Cell, Grid, Map, violations};
use crate::testing::check_seeds;

fn partial(strategy: crate::planner::Strategy) -> Options {
    // Any plan is good enough: these tests are about who moves.
    Options { strategy, allow_partial: true, max_gap: 1e6, ..Options::default() }
}

fn best_plan() -> Options {
    partial(crate::planner::Strategy::BestPlan)
}

/// A tiny problem, sometimes with a goal that is shared.
fn troubled(seed: u64) -> Problem {
    let mut problem = problems::any_tiny(seed);
    let goal = problem.agents.first().and_then(|agent| agent.goal.clone()).filter(|_| seed >> 9 & 3 == 0);
    let others = problem.agents.iter_mut().skip(1).step_by(1 + (seed >> 11 & 1) as usize);
    others.for_each(|agent| agent.goal = goal.clone().or(agent.goal.take()));
    problem
}

fn fewest_deferrals(problem: &Problem) -> Option<usize> {
    let set = |bits: u32| Vec::from_iter(problem.agents.ids().filter(|agent| bits >> agent.0 & 1 == 1));
    let mut sets = Vec::from_iter((0..1 << problem.agents.len()).map(set));
    sets.sort_by_key(Vec::len);
    sets.iter().find(|set| exhaustive::optimum(&problem.deferring(set)).is_some()).map(Vec::len)
}

/// Panics unless the plan is valid as deferred, and each deferral has a blocker. Gives their reasons.
fn reasons(problem: &Problem, outcome: &Outcome) -> Vec<Reason> {
    let (plan, tried) = (outcome.plan().unwrap(), problem.deferring(outcome.deferred()));
    assert_eq!(violations(&tried, plan), []);
    assert_eq!(outcome.cost, Some(problem.cost(plan)));
    let Verdict::Partial(PartialPlan { deferred, blockers, .. }) = &outcome.verdict else {
        return Vec::new();
    };
    assert!(!deferred.is_empty() && outcome.lower_bound == 0);
    let reason = |agent| blockers.iter().rfind(|blocker| blocker.agents.contains(agent)).unwrap().reason;
    deferred.iter().map(reason).collect()
}

/// Agents on a grid, each from its first cell to its second.
fn on_grid(rows: &[&str], trips: &[[(u32, u32); 2]]) -> Problem {
    let is_free = |Cell { x, y }| rows[y as usize].as_bytes()[x as usize] == b'.';
    let map = Map::from_grid(Grid::new(rows[0].len() as u32, rows.len() as u32, is_free));
    let at = |(x, y)| map.grid().unwrap().vertex(Cell { x, y }).unwrap();
    let agents = trips.iter().zip(0..).map(|(&[from, to], id)| Agent::new(format!("{id}"), at(from), at(to)));
    let agents = agents.collect();
    Problem::new(map.into(), agents)
}

#[test]
fn as_few_agents_are_deferred_as_exhaustive_search_needs() {
    check_seeds(300, 0.25, |seed| {
        let problem = troubled(seed);
        let (outcome, fewest) = (solve(&problem, &best_plan(), 1000), fewest_deferrals(&problem));
        match &outcome.verdict {
            Verdict::Infeasible(blockers) => assert!(fewest.is_none() && !blockers.is_empty(), "{outcome:?}"),
            Verdict::NoPlan(_) => return None,
            _ if reasons(&problem, &outcome).contains(&Reason::OutOfTime) => return None,
            _ => assert_eq!(Some(outcome.deferred().len()), fewest, "{outcome:?}"),
        }
        (!outcome.deferred().is_empty()).then_some(())
    });
}

#[test]
fn every_blocker_is_true_of_its_agents_alone() {
    check_seeds(300, 0.3, |seed| {
        let problem = troubled(seed);
        let Verdict::Infeasible(blockers) = solve(&problem, &Options::default(), 300).verdict else {
            return None;
        };
        assert!(!blockers.is_empty());
        // Reserved moves are obstacles too, and would go with their agents.
        for blocker in blockers.iter().filter(|_| !problem.rules.reserve_committed) {
            let blamed =
                problem.agents.entries().filter(|(id, agent)| agent.fixed || blocker.agents.contains(id));
            let alone =
                Problem { agents: blamed.map(|(_, agent)| agent.clone()).collect(), ..problem.clone() };
            assert!(problem.map.has(blocker.place) && exhaustive::optimum(&alone).is_none(), "{blocker:?}");
        }
        Some(())
    });
}

/// CBS alone with no nodes has no plan, so all that moves is the rescue's work.
#[test]
fn a_search_that_is_cut_short_still_moves_most_of_any_fleet() {
    check_seeds(100, 0.3, |seed| {
        let (problem, options) = (problems::any_crowded(seed), partial(crate::planner::Strategy::Optimal));
        let (budget, mut heard) = (Budget::default().with_node_limit(0), Vec::new());
        let outcome =
            Planner::new(1 << 20).solve_streaming(&problem, &options, &budget, &mut |it| heard.push(it));
        let outcome = outcome.unwrap();
        heard.retain(|it| it.plan().is_some());
        outcome.plan()?;
        heard.iter().chain([&outcome]).for_each(|it| _ = reasons(&problem, it));
        assert!(heard.iter().all(|it| it.deferred().len() >= outcome.deferred().len()));
        (!heard.is_empty() && 2 * outcome.deferred().len() < problem.agents.len()).then_some(())
    });
}

#[test]
fn with_no_time_at_all_only_those_at_their_goals_are_not_deferred() {
    let problem = on_grid(&["...."], &[[(0, 0), (1, 0)], [(3, 0), (3, 0)]]);
    let budget = Budget::default().until(Instant::now());
    let outcome = Planner::new(0).solve(&problem, &best_plan(), &budget).unwrap();
    assert_eq!((outcome.deferred(), outcome.limit()), (&[AgentId(0)][..], Some(Limit::Time)));
    assert_eq!(reasons(&problem, &outcome), [Reason::OutOfTime]);
}

#[test]
fn an_attempt_has_its_share_of_the_time_until_it_has_a_plan() {
    let (now, minute) = (Instant::now(), Duration::from_secs(60));
    let (budget, began) = (Budget::default().until(now + minute), now - Duration::from_secs(10));
    assert_eq!(budget.attempt(began, 0.5, Budget::poll), Ok(()));
    budget.attempt(began, 0.1, |attempt| {
        assert_eq!(attempt.poll(), Err(Limit::Time));
        attempt.note_plan();
        assert_eq!(attempt.poll(), Ok(()));
    });
}

#[test]
fn a_shared_goal_goes_to_the_agent_on_its_way_and_else_to_the_heaviest() {
    let mut problem = on_grid(&["...", "...", "..."], &[(0, 0), (2, 0), (0, 2)].map(|from| [from, (1, 1)]));
    let first = solve(&problem, &best_plan(), 100);
    assert_eq!(first.deferred(), [AgentId(1), AgentId(2)]);
    problem.agents[AgentId(2)].weight = 5;
    assert_eq!(solve(&problem, &best_plan(), 100).deferred(), [AgentId(0), AgentId(1)]);
    let warm = Options { warm_start: first.plan().cloned().map(Arc::new), ..best_plan() };
    assert_eq!(solve(&problem, &warm, 100).deferred(), first.deferred());
}

#[test]
fn a_deadlock_is_placed_where_the_agents_meet() {
    let problem = on_grid(&["....."], &[[(0, 0), (4, 0)], [(4, 0), (0, 0)]]);
    let Verdict::Infeasible(blockers) = solve(&problem, &Options::default(), 1000).verdict else { panic!() };
    let found = blockers.iter().map(|it| (it.reason, it.agents.len(), problem.map.describe(it.place)));
    assert_eq!(Vec::from_iter(found), [(Reason::Deadlock, 2, "(2, 0)".into())]);
}
