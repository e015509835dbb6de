//! Holds the fast planners against the checker and against exhaustive search.

use proptest::prelude::*;

use super::*;
use crate::model::{Plan, Problem, violations};
use crate::search::{Budget, DistanceCache};
use crate::testing::{cases, exhaustive, problems};

/// `None` if some goal cannot be reached at all.
fn tasks(problem: &Problem) -> Option<IdVec<AgentId, Task>> {
    let task = |agent| Task::new(agent, &problem.map, &DistanceCache::new(0), &Budget::default()).unwrap();
    problem.agents.iter().map(task).collect()
}

fn first_plan(fleet: Fleet<'_>, seed: u64, attempts: u32) -> Found {
    let mut left = 0..attempts;
    Lacam::new(fleet, seed).search(&Budget::default(), || left.next().is_none()).unwrap()
}

fn improved(fleet: Fleet<'_>, plan: &Plan, tries: u32) -> Plan {
    let (budget, mut left) = (Budget::default(), 0..tries);
    let mut lns = Lns::new(fleet, plan, 0, &budget).unwrap();
    lns.improve(&budget, |_| left.next().is_none()).unwrap();
    assert_eq!(lns.cost(), lns.plan().sum_of_costs());
    lns.plan().clone()
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn lacam_finds_a_plan_exactly_if_there_is_one(seed: u64) {
        let problem = problems::tiny(seed);
        let Some(tasks) = &tasks(&problem) else { return Ok(()) };
        match first_plan(Fleet { map: &problem.map, tasks }, seed, u32::MAX) {
            Found::Plan(plan) => prop_assert!(violations(&problem, &plan).is_empty()),
            _ => prop_assert_eq!(exhaustive::optimum(&problem), None),
        }
    }

    #[test]
    fn improving_keeps_a_plan_valid_and_never_raises_its_cost(seed: u64) {
        let problem = problems::crowded(seed);
        let Some(tasks) = &tasks(&problem).filter(|tasks| !tasks.is_empty()) else { return Ok(()) };
        let fleet = Fleet { map: &problem.map, tasks };
        let Found::Plan(first) = first_plan(fleet, seed, 2000) else { return Ok(()) };
        let better = improved(fleet, &first, 100);
        prop_assert!(violations(&problem, &first).is_empty() && violations(&problem, &better).is_empty());
        prop_assert!(better.sum_of_costs() <= first.sum_of_costs());
    }
}

#[test]
fn a_crowd_in_single_lane_aisles_gets_a_plan_in_few_steps_and_then_a_far_better_one() {
    use crate::model::{Cell, Grid};
    let aisles = Grid::new(43, 16, |Cell { x, y }| x.is_multiple_of(7) || y.is_multiple_of(3));
    let problem = problems::fleet(&mut fastrand::Rng::with_seed(1), Map::from_grid(aisles), 50);
    let tasks = &tasks(&problem).unwrap();
    let fleet = Fleet { map: &problem.map, tasks };
    let Found::Plan(first) = first_plan(fleet, 0, 1000) else { panic!("no plan in 1,000 steps") };
    let delay = |plan: &Plan| plan.sum_of_costs() - tasks.iter().map(|task| task.shortest).sum::<Cost>();
    assert!(3 * delay(&improved(fleet, &first, 2000)) < 2 * delay(&first));
}
