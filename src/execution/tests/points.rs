//! Executes plans under random delays, in a simulator that knows nothing of precedences.

use fastrand::Rng;

use crate::budget::Budget;
use crate::execution::Precedences;
use crate::model::{AgentId, IdVec, Plan, Problem, Step, last_step};
use crate::planner::{Options, Planner, Strategy};
use crate::testing::{check_seeds, problems};

fn planned(seed: u64) -> Option<(Problem, Plan)> {
    let mut problem = problems::crowded_or_live(seed);
    problem.rules.forbid_rings = true;
    let options = Options { strategy: Strategy::FirstPlan, ..Options::default() };
    let outcome = Planner::new(0).solve(&problem, &options, &Budget::default().with_node_limit(20)).unwrap();
    outcome.plan().cloned().map(|plan| (problem, plan))
}

/// Moves one agent at a time, chosen at random from those that `may_go`. Returns what went wrong, if anything.
fn drive(
    problem: &Problem,
    plan: &Plan,
    seed: u64,
    may_go: impl Fn(AgentId, &IdVec<AgentId, Step>) -> bool,
) -> Option<&'static str> {
    let (rng, mut reached) = (&mut Rng::with_seed(seed), IdVec::filled(Step(0), plan.paths.len()));
    loop {
        let at = |agent: AgentId, step: Step| plan.paths[agent].get(step.index());
        let leaves = |agent: AgentId| problem.agents[agent].leaves(problem.rules);
        let is_done =
            |agent: AgentId| reached[agent] == last_step(&plan.paths[agent]) + u32::from(leaves(agent));
        let ready: Vec<_> = plan
            .paths
            .ids()
            .filter(|&agent| {
                !is_done(agent) && (at(agent, reached[agent] + 1).is_none() || may_go(agent, &reached))
            })
            .collect();
        let Some(agent) = rng.choice(ready) else {
            return (!plan.paths.ids().all(is_done)).then_some("deadlock");
        };
        let to = at(agent, reached[agent] + 1);
        if to.is_some() && plan.paths.ids().any(|other| other != agent && at(other, reached[other]) == to) {
            return Some("collision");
        }
        reached[agent] += 1;
    }
}

#[test]
fn clearances_avoid_collision_and_deadlock_in_any_order_of_moves() {
    check_seeds(300, 0.6, |seed| {
        let (problem, plan) = planned(seed)?;
        let precedences = Precedences::new(&problem, &plan);
        let is_cleared =
            |agent, reached: &IdVec<_, _>| precedences.clearance(agent, reached).step > reached[agent];
        assert_eq!(drive(&problem, &plan, seed, is_cleared), None);
        Some(())
    });
}

#[test]
fn without_clearances_agents_collide() {
    let collides = |seed| {
        planned(seed).is_some_and(|(problem, plan)| drive(&problem, &plan, seed, |_, _| true).is_some())
    };
    assert!((0..60).filter(|&seed| collides(seed)).count() > 10);
}
