//! Tests the suboptimal planners against the checker and exhaustive search.

use super::*;
use crate::budget::Budget;
use crate::model::{Cost, Map, Plan, Step, violations};
use crate::search::Fleet;
use crate::testing::{check_seeds, exhaustive, problems};

fn first_plan(fleet: Fleet<'_>, seed: u64, attempts: u32) -> Attempt {
    let mut left = 0..attempts;
    Lacam::new(fleet, seed, &Budget::default()).search(|| left.next().is_none()).unwrap()
}

fn improved(fleet: Fleet<'_>, plan: &Plan, tries: u32) -> Plan {
    let (budget, mut left) = (Budget::default(), 0..tries);
    let mut lns = Lns::new(fleet, plan, Ties::Change, 0, &budget).unwrap();
    lns.improve(&budget, |_| left.next().is_none()).unwrap();
    assert_eq!(lns.cost(), fleet.cost(lns.plan()));
    lns.plan().clone()
}

#[test]
fn lacam_finds_a_plan_exactly_if_there_is_one() {
    check_seeds(600, 0.7, |seed| {
        let problem = problems::any_tiny(seed);
        let tasks = &problems::tasks(&problem)?;
        match first_plan(Fleet::new(&problem, tasks), seed, u32::MAX) {
            Attempt::Done(plan) => assert!(violations(&problem, &plan).is_empty()),
            _ if tasks.iter().any(|task| task.traits.times_stops) => return None,
            _ => assert_eq!(exhaustive::optimum(&problem), None),
        }
        Some(())
    });
}

#[test]
fn a_repair_of_any_paths_is_valid_and_of_a_valid_plan_is_that_plan() {
    check_seeds(600, 0.55, |seed| {
        let (problem, budget) = (problems::any_crowded(seed), &Budget::default());
        let tasks = &problems::tasks(&problem)?;
        let fleet = Fleet::new(&problem, tasks);
        let repaired = |driven: &Plan| {
            let mut repair =
                Repair::new(fleet, &WarmStart::new(fleet, driven), PriorityOrder::ShortFirst, seed, budget)
                    .ok()?;
            if let Ok(Attempt::Done(plan)) = repair.plan(|| false) { Some(plan) } else { None }
        };
        if tasks.iter().any(|task| task.lower_bound() == Cost::MAX) {
            return None;
        }
        let plan = repaired(&Plan::default())?;
        assert_eq!(violations(&problem, &plan), []);
        assert!(repaired(&plan).as_ref() == Some(&plan) || !problems::keeps_every_warm_route(&problem));
        let (mut stale, rng) = (plan, &mut fastrand::Rng::with_seed(seed));
        for path in stale.paths.iter_mut() {
            let step = rng.usize(..path.len());
            if rng.bool() { path.insert(step, path[step]) } else { _ = path.remove(step) }
        }
        assert_eq!(repaired(&stale).map_or(Vec::new(), |plan| violations(&problem, &plan)), []);
        Some(())
    });
}

#[test]
fn improving_keeps_a_plan_valid_and_never_raises_its_cost() {
    check_seeds(600, 0.6, |seed| {
        let problem = problems::any_crowded(seed);
        let tasks = &problems::tasks(&problem).filter(|tasks| !tasks.is_empty())?;
        let fleet = Fleet::new(&problem, tasks);
        let Attempt::Done(first) = first_plan(fleet, seed, 2000) else { return None };
        let better = improved(fleet, &first, 100);
        assert!(violations(&problem, &first).is_empty() && violations(&problem, &better).is_empty());
        assert!(problem.cost(&better) <= problem.cost(&first));
        Some(())
    });
}

#[test]
fn a_crowd_in_single_lane_aisles_gets_a_plan_in_few_steps_and_then_a_far_better_one() {
    use crate::model::{Cell, Grid};
    let aisles = Grid::new(43, 16, |Cell { x, y }| x.is_multiple_of(7) || y.is_multiple_of(3));
    let problem = problems::fleet(&mut fastrand::Rng::with_seed(1), Map::from_grid(aisles), 50);
    let tasks = &problems::tasks(&problem).unwrap();
    let fleet = Fleet::new(&problem, tasks);
    let Attempt::Done(first) = first_plan(fleet, 0, 1000) else { panic!("no plan in 1,000 steps") };
    let delay =
        |plan: &Plan| problem.cost(plan) - tasks.iter().map(|task| task.shortest_cost()).sum::<Cost>();
    assert!(3 * delay(&improved(fleet, &first, 2000)).0 < 2 * delay(&first).0);
}

#[test]
fn a_live_crowd_in_aisles_that_breakdowns_cut_short_gets_a_plan_in_few_steps() {
    use crate::model::{Cell, Grid, Stop};
    let planned = (0..20).filter(|&seed| {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let aisles = Grid::new(78, 31, |Cell { x, y }| x.is_multiple_of(11) || y.is_multiple_of(3));
        let mut problem = problems::fleet(rng, Map::from_grid(aisles), 60);
        problem.rules.forbid_following = seed.is_multiple_of(2);
        let places: Vec<_> =
            problem.agents.iter().skip(10).filter_map(|agent| agent.goal.as_ref()?.only()).collect();
        for (index, agent) in problem.agents.iter_mut().enumerate() {
            if index < 10 {
                (agent.goal, agent.fixed) = (None, index < 2);
            } else {
                agent.stops = [50, 5].map(|among| Stop::new(places[rng.usize(..among)], Step(2))).into();
            }
        }
        let Some(tasks) = &problems::tasks(&problem) else { return false };
        let found = first_plan(Fleet::new(&problem, tasks), 0, 1500);
        matches!(found, Attempt::Done(plan) if violations(&problem, &plan).is_empty())
    });
    let planned: Vec<_> = planned.collect();
    assert!(planned.len() >= 17, "{planned:?}");
}
