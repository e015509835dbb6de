//! Robots with radii, on sites with zones and places where none may wait.

use std::sync::Arc;

use fastrand::Rng;

use super::simulator::LateFleet;
use crate::budget::Budget;
use crate::execution::{Clearance, Precedences};
use crate::model::{
    Agent, AgentId, IdVec, Map, Node, Plan, Problem, Restrictions, Step, VertexId, Zone, violations,
};
use crate::planner::{Options, Planner, Strategy};
use crate::testing::{check_seeds, problems};

fn solved(mut problem: Problem) -> Option<(Problem, Plan)> {
    problem.rules.forbid_rings = true;
    let options = Options { strategy: Strategy::FirstPlan, ..Options::default() };
    let outcome = Planner::new(0).solve(&problem, &options, &Budget::default().with_node_limit(20)).unwrap();
    outcome.plan().cloned().map(|plan| (problem, plan))
}

#[test]
fn a_late_fleet_never_overlaps_or_deadlocks_and_is_held_only_where_it_may_wait() {
    check_seeds(300, 0.5, |seed| {
        let (problem, plan) = solved(problems::crowded_with_bodies(seed))?;
        let (precedences, rng) = (Precedences::new(&problem, &plan), &mut Rng::with_seed(seed));
        let is_warned = precedences.forced_waits().is_some();
        let cleared = |agent, reached: &IdVec<_, _>| {
            let Clearance { step, waiting_for } = precedences.clearance(agent, reached);
            let may_wait = !problem.map.restrictions().no_waiting.contains(&plan.paths[agent][step.index()]);
            assert!(may_wait || waiting_for.is_none() || is_warned);
            step
        };
        for _ in 0..3 {
            assert_eq!(LateFleet::new(&problem, &plan).drive(rng, usize::MAX, cleared), Ok(()));
        }
        Some(())
    });
}

#[test]
fn a_late_fleet_overlaps_without_clearances_and_with_those_for_points() {
    let mut faults = [Vec::new(), Vec::new()];
    for (seed, (problem, plan)) in (0..).zip((0..80).map(problems::crowded_with_bodies).filter_map(solved)) {
        let mut points = Problem { zones: Vec::new(), ..problem.clone() };
        points.agents.iter_mut().for_each(|agent| agent.body.radius = 0.0);
        let (for_points, rng) = (Precedences::new(&points, &plan), &mut Rng::with_seed(seed));
        let fleet = || LateFleet::new(&problem, &plan);
        faults[0].extend(fleet().drive(rng, usize::MAX, |_, _| Step::MAX).err());
        faults[1]
            .extend(fleet().drive(rng, usize::MAX, |agent, at| for_points.clearance(agent, at).step).err());
    }
    for faults in faults {
        assert!(faults.contains(&"overlap") && faults.contains(&"two in a zone"), "{faults:?}");
    }
}

#[test]
fn robots_that_make_their_committed_moves_at_any_time_stay_apart_under_a_new_plan() {
    check_seeds(300, 0.4, |seed| {
        let (mut problem, rng) = (problems::crowded_with_bodies(seed), &mut Rng::with_seed(seed));
        (problem.closures, problem.closures_by_type, problem.rules) = Default::default();
        for agent in problem.agents.iter_mut() {
            (agent.stops, agent.committed, agent.fixed, agent.body.turn_rate) = Default::default();
        }
        let (problem, plan) = solved(problem)?;
        let (old, mut fleet) = (Precedences::new(&problem, &plan), LateFleet::new(&problem, &plan));
        let ticks = rng.usize(..30);
        fleet.drive(rng, ticks, |agent, reached| old.clearance(agent, reached).step).unwrap();

        let mut next = problem.clone();
        next.rules.reserve_committed = true;
        for (id, path) in plan.paths.entries() {
            let (here, cleared) = (fleet.reached[id], old.clearance(id, &fleet.reached).step);
            let sent = &path[here.index()..=cleared.min(here + rng.u32(..8)).index()];
            (next.agents[id].start, next.agents[id].committed) = (sent[0], sent[1..].to_vec());
            next.agents[id].goal = problem.agents[AgentId((id.0 + 1) % plan.paths.len() as u32)].goal.clone();
        }
        let (next, plan) = solved(next)?;
        let new = Some(Precedences::new(&next, &plan)).filter(|new| new.hazard().is_none())?;
        let sent = |agent: AgentId| Step(next.agents[agent].committed.len() as u32);
        let cleared = |agent, reached: &IdVec<_, _>| new.clearance(agent, reached).step.max(sent(agent));
        assert_eq!(LateFleet::new(&next, &plan).drive(rng, usize::MAX, cleared), Ok(()));
        Some(())
    });
}

/// Points that drive these paths on a map of just their moves, with one zone.
fn case(paths: &[&[u32]], zone: &[u32], no_waiting: &[u32]) -> (Problem, Plan) {
    let vertices = |ids: &[u32]| Vec::from_iter(ids.iter().copied().map(VertexId));
    let paths = Vec::from_iter(paths.iter().map(|path| vertices(path)));
    let edges = Vec::from_iter(paths.iter().flat_map(|path| path.array_windows().map(|&[a, b]| (a, b))));
    let restrictions = Restrictions {
        zones: vec![Zone { vertices: vertices(zone), ..Zone::default() }],
        no_waiting: vertices(no_waiting).into_iter().collect(),
        ..Restrictions::default()
    };
    let map = Map::from_roadmap((0..10).map(|id| Node { id: id.to_string() }).collect(), &edges);
    let agents = paths.iter().zip('a'..).map(|(path, id)| Agent::new(id, path[0], path[path.len() - 1]));
    let problem = Problem::new(Arc::new(map.with_restrictions(restrictions)), agents.collect());
    let plan = Plan { paths: paths.into() };
    assert_eq!(violations(&problem, &plan), []);
    (problem, plan)
}

/// Each as the agent and its step, and then the other and its step.
fn listed(precedences: &Precedences) -> Vec<[u32; 4]> {
    precedences.iter().map(|(agent, it)| [agent.0, it.step.0, it.after.0, it.after_step.0]).collect()
}

#[test]
fn a_robot_waits_only_for_the_last_to_leave_a_zone() {
    let (problem, plan) = case(&[&[0, 1, 2], &[3, 3, 3, 4, 5], &[6, 6, 6, 6, 6, 7, 8]], &[1, 4, 7], &[]);
    assert_eq!(listed(&Precedences::new(&problem, &plan)), [[1, 3, 0, 2], [2, 5, 1, 4]]);
}

#[test]
fn a_robot_is_held_before_a_crossing_unless_it_is_on_it_already() {
    let (problem, plan) = case(&[&[0, 1, 2, 3, 4], &[5, 3, 6]], &[], &[1, 2, 3]);
    let precedences = Precedences::new(&problem, &plan);
    assert_eq!((listed(&precedences), precedences.forced_waits()), (vec![[0, 1, 1, 2]], None));
    let cleared =
        |reached: [u32; 2]| precedences.clearance(AgentId(0), &reached.map(Step).to_vec().into()).step;
    assert_eq!([[0, 1], [1, 1], [0, 2]].map(cleared), [0, 2, 4].map(Step));
}

#[test]
fn of_two_robots_that_would_hold_back_for_each_other_one_goes_with_a_warning() {
    let (problem, plan) = case(&[&[0, 1, 2, 3, 4], &[5, 3, 6, 1, 7]], &[], &[1, 2, 3, 6]);
    let precedences = Precedences::new(&problem, &plan);
    assert_eq!(listed(&precedences), [[0, 1, 1, 2], [1, 3, 0, 2]]);
    let warning = precedences.forced_waits().unwrap();
    assert!(warning.contains(r#"agent "b" cannot be held any sooner than at "6""#), "{warning}");
}

#[test]
fn a_committed_move_takes_its_zone_first_or_the_plan_is_called_unsafe() {
    let (mut problem, plan) = case(&[&[0, 1, 2, 3, 4], &[5, 6, 7]], &[3, 6], &[]);
    problem.rules.reserve_committed = true;
    let mut committed_up_to = |step: usize| {
        problem.agents[AgentId(0)].committed = plan.paths[AgentId(0)][1..=step].to_vec();
        let precedences = Precedences::new(&problem, &plan);
        (listed(&precedences), precedences.hazard().is_some())
    };
    assert_eq!(committed_up_to(2), (vec![[0, 3, 1, 2]], false));
    assert_eq!(committed_up_to(4), (vec![[1, 1, 0, 4]], false));
    assert_eq!(committed_up_to(3), (vec![[0, 3, 1, 2]], true));
}
