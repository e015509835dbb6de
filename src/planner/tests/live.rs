//! Tests fleets in mid-operation (stops, committed moves, closures), warm starts, and Rank.

use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::model::{Agent, AgentId, Cell, Closure, Grid, Map, Rules, Step, Stop, violations};
use crate::planner::Strategy;
use crate::testing::{cases, check_seeds, exhaustive, problems};

fn options(strategy: Strategy, warm_start: Option<&Plan>) -> Options {
    Options { strategy, warm_start: warm_start.cloned().map(Arc::new), ..Options::default() }
}

/// Guards the property tests: taking any one feature away must change the answer of many problems.
#[test]
fn every_feature_matters_in_the_problems_drawn() {
    let each_agent =
        |change: fn(&mut Agent)| move |problem: &mut Problem| problem.agents.iter_mut().for_each(change);
    type Removal<'r> = &'r dyn Fn(&mut Problem);
    let removals: [Removal<'_>; 8] = [
        &each_agent(|agent| agent.stops.clear()),
        &each_agent(|agent| agent.committed.clear()),
        &each_agent(|agent| agent.fixed = false),
        &each_agent(|agent| agent.goal = agent.goal.take().or(Some(agent.start.into()))),
        &|problem| problem.closures.retain(|closure| closure.toward.is_some()),
        &|problem| problem.closures.retain(|closure| closure.toward.is_none()),
        &|problem| problem.rules.leave_at_goal = false,
        &|problem| problem.rules.forbid_following = false,
    ];
    let cost = |problem: &Problem| solve(problem, &Options::default(), 50).cost;
    let matters = removals.map(|remove| {
        let changes = |mut problem: Problem| {
            let before = cost(&problem);
            remove(&mut problem);
            cost(&problem) != before
        };
        (0..400).filter(|&seed| changes(problems::tiny_or_live(seed))).count()
    });
    assert!(matters.iter().all(|&count| count >= 3), "{matters:?}");
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn a_warm_start_changes_no_optimum_and_keeps_an_optimal_plan(seed: u64) {
        let problem = problems::any_tiny(seed);
        let unlimited = |options| Planner::new(0).solve(&problem, &options, &Budget::default()).unwrap();
        let first = unlimited(options(Strategy::FirstPlan, None));
        let best = unlimited(options(Strategy::Optimal, first.plan()));
        prop_assert!(settles(&best, exhaustive::optimum(&problem)));
        let again = unlimited(options(Strategy::BestPlan, best.plan()));
        prop_assert_eq!(again.cost, best.cost);
        prop_assert!(again.plan() == best.plan() || !problems::keeps_every_warm_route(&problem));
    }

    /// Four agents fill a square, so they can only rotate or use the cells beside it.
    #[test]
    fn forbidding_cycles_agrees_with_exhaustive_search(width in 2..=3_u32, turns in 1..4_usize, crowd in 4..=5_usize, seed: u64) {
        let map = Map::from_grid(Grid::new(width, 2, |_| true));
        let square = [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0)].map(|(x, y)| map.grid().unwrap().vertex(Cell { x, y }));
        let goal = |index: usize| if index < 4 { square[(index + turns) % 4] } else { square[index] };
        let agents = (0..crowd).filter_map(|index| Some(Agent::new(index.to_string(), square[index]?, goal(index)?))).collect();
        let problem = Problem { rules: Rules { forbid_rings: true, ..Rules::default() }, ..Problem::new(map.into(), agents) };
        let strategy = if seed.is_multiple_of(2) { Strategy::Optimal } else { Strategy::BestPlan };
        let outcome = Planner::new(0).solve(&problem, &Options { seed, ..options(strategy, None) }, &Budget::default());
        let optimum = exhaustive::optimum(&problem);
        prop_assert!(settles(&outcome.unwrap(), optimum));
        settles(&solve(&problem, &Options { settings: Settings::PAPER, ..Options::default() }, 50), optimum);
    }
}

#[test]
fn rank_lists_a_conflict_exactly_if_the_checker_finds_a_collision() {
    check_seeds(200, 0.7, |seed| {
        let mut problem = problems::any_crowded(seed);
        (problem.rules.forbid_rings, problem.rules.reserve_committed) = (false, false);
        let alone = |agent: &Agent| {
            let problem = Problem { agents: vec![agent.clone()].into(), ..problem.clone() };
            solve(&problem, &Options::default(), 10).plan().map(|plan| plan.paths.concat())
        };
        let plan = Plan { paths: problem.agents.iter().map(alone).collect::<Option<_>>()? };
        let ranking =
            Planner::new(0).rank(&problem, Some(&plan), &Options::default(), true, &Budget::default());
        let (ranked, _) = ranking.ok()?;
        let first = ranked.iter().map(|ranked| ranked.candidate.conflict.step).min();
        assert_eq!(first, violations(&problem, &plan).first().map(|violation| violation.step));
        Some(())
    });
}

#[test]
fn after_one_agent_is_delayed_nine_routes_in_ten_stay() {
    let aisles = Grid::new(57, 25, |Cell { x, y }| x.is_multiple_of(7) || y.is_multiple_of(3));
    let mut problem = problems::fleet(&mut fastrand::Rng::with_seed(1), Map::from_grid(aisles), 40);
    let station = problem.map.grid().unwrap().vertex(Cell { x: 28, y: 12 }).unwrap();
    problem.agents.iter_mut().take(10).for_each(|agent| agent.stops.push(Stop::new(station, Step(2))));
    let driven = solve(&problem, &options(Strategy::BestPlan, None), 50).plan().unwrap().clone();

    // A step has passed, in which the first agent stood still.
    let rest = |agent: usize| &driven.paths[AgentId(agent as u32)][usize::from(agent > 0)..];
    problem.agents.iter_mut().enumerate().for_each(|(index, agent)| agent.start = rest(index)[0]);
    let repaired = solve(&problem, &options(Strategy::FirstPlan, Some(&driven)), 50);
    let paths = repaired.plan().unwrap().paths.iter().enumerate();
    assert!(paths.filter(|&(agent, path)| path == rest(agent)).count() >= 36);
}

/// One agent that crosses a hall from the top left to the top right, with these closures.
fn crossing(side: u32, closed: &[([u32; 2], [u32; 2])]) -> Problem {
    let map = Map::from_grid(Grid::new(side, side, |_| true));
    let at = |[x, y]: [u32; 2]| map.grid().unwrap().vertex(Cell { x, y }).unwrap();
    let closure = |&(cell, [first, last]): &(_, [u32; 2])| Closure {
        vertex: at(cell),
        toward: None,
        first: Step(first),
        last: Step(last),
    };
    let (closures, agent) =
        (closed.iter().map(closure).collect(), Agent::new("a", at([0, 0]), at([side - 1, 0])));
    Problem { closures, ..Problem::new(map.into(), vec![agent]) }
}

#[test]
fn an_agent_with_long_to_wait_stands_still() {
    let outcome = solve(&crossing(4, &[([3, 0], [0, 499])]), &Options::default(), 1);
    let path = &outcome.plan().unwrap().paths[AgentId(0)];
    assert_eq!((path.len(), path.array_windows().filter(|[from, to]| from != to).count()), (501, 3));
}

#[test]
fn closures_that_overlap_close_a_vertex_as_one_would() {
    for spans in [[[0, 1], [1, u32::MAX]], [[3, u32::MAX], [0, 5]], [[0, 1], [2, u32::MAX]]] {
        let problem = crossing(3, &spans.map(|span| ([1, 0], span)));
        assert!(settles(&solve(&problem, &Options::default(), 1), Some(Cost(4))), "{spans:?}");
        let first = solve(&problem, &options(Strategy::FirstPlan, None), 1);
        assert_eq!(problem.cost(first.plan().unwrap()), Cost(4), "{spans:?}");
    }
}

#[test]
fn an_agent_may_set_out_from_a_vertex_that_is_then_reserved_and_closed() {
    let mut problem = crossing(3, &[]);
    let at = |x, y| problem.map.grid().unwrap().vertex(Cell { x, y }).unwrap();
    let (start, committed) = (at(0, 0), vec![at(0, 1), at(0, 0)]);
    let arriving = Agent { committed, fixed: true, ..Agent::new("b", at(0, 2), start) };
    let mut leaving = problem.agents[AgentId(0)].clone();
    leaving.body.vehicle_type = "cart".into();
    let closure = Closure { vertex: start, toward: None, first: Step(1), last: Step(2) };
    problem.closures_by_type.insert("cart".into(), vec![closure]);
    (problem.agents, problem.rules.reserve_committed) = (vec![leaving, arriving].into(), true);
    assert!(settles(&solve(&problem, &Options::default(), 10), Some(Cost(2 + 2))));
}

#[test]
fn a_closure_in_the_far_future_does_not_widen_a_search() {
    let mut problem = crossing(64, &[([1, 0], [0, 199]), ([63, 63], [200_000, u32::MAX])]);
    let vertex = problem.closures[0].vertex;
    problem.agents[AgentId(0)].stops.push(Stop::new(vertex, Step(0)));
    assert!(settles(&solve(&problem, &Options::default(), 1), Some(Cost(200 + 62))));
}

#[test]
fn nobody_cuts_in_ahead_of_a_reserved_committed_move() {
    let map = Map::from_grid(Grid::new(5, 3, |Cell { x, y }| x == 3 || y == 1));
    let at = |x, y| map.grid().unwrap().vertex(Cell { x, y }).unwrap();
    let along =
        Agent { committed: vec![at(1, 1), at(2, 1), at(3, 1)], ..Agent::new("along", at(0, 1), at(4, 1)) };
    let agents = vec![along, Agent::new("across", at(3, 0), at(3, 2))];
    let mut problem = Problem::new(map.into(), agents);
    let cutting_in = solve(&problem, &Options::default(), 10).plan().unwrap().clone();
    problem.rules.reserve_committed = true;
    assert_eq!((problem.cost(&cutting_in), violations(&problem, &cutting_in).len()), (Cost(4 + 2), 1));
    assert!(settles(&solve(&problem, &Options::default(), 10), Some(Cost(4 + 5))));
}
