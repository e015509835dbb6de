use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::model::{
    AnyOf, Body, Cell, Closure, Grid, Map, MoveRule, Node, Restrictions, Rotation, Rules, Stop, Zone,
};

/// Paths on a two-way line 0 - 1 - 2 - 3 with a one-way edge from 3 to 0.
fn case(paths: &[&[u32]]) -> (Problem, Plan) {
    let nodes = (0..4).map(|id| Node { id: id.to_string() }).collect();
    let edges = [(0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2), (3, 0)];
    let map = Map::from_roadmap(nodes, &edges.map(|(from, to)| (VertexId(from), VertexId(to))));
    let paths: Vec<Vec<_>> = paths.iter().map(|path| path.iter().copied().map(VertexId).collect()).collect();
    let agents = paths.iter().zip('a'..).map(|(path, id)| Agent::new(id, path[0], path[path.len() - 1]));
    (Problem::new(Arc::new(map), agents.collect()), Plan { paths: paths.into() })
}

fn faults((problem, plan): &(Problem, Plan)) -> Vec<String> {
    violations(problem, plan).into_iter().map(|violation| violation.description).collect()
}

#[test]
fn following_and_rotating_are_valid() {
    assert_eq!(faults(&case(&[&[0, 1], &[1, 2], &[2, 3], &[3, 0]])), [""; 0]);
}

#[test]
fn each_collision_is_named_once() {
    assert_eq!(faults(&case(&[&[0, 1], &[1, 0]])), [r#"agents "a" and "b" swap "0" and "1" at step 1"#]);
    let parked = case(&[&[0, 0, 0, 1, 2], &[1]]);
    assert_eq!(faults(&parked), [r#"agents "a" and "b" are both at "1" at step 3"#]);
}

#[test]
fn paths_must_follow_the_map_and_the_task() {
    assert_eq!(faults(&case(&[&[0, 3]])), [r#"agent "a" cannot move from "0" to "3" at step 1"#]);
    assert_eq!(faults(&case(&[&[0, 99, 1]])), [r#"agent "a" is at no place of the map at step 1"#]);
    let (problem, _) = case(&[&[0, 1], &[3]]);
    let (_, plan) = case(&[&[1, 2]]);
    let expected = [
        r#"agent "a" begins at "1", not at its start "0""#,
        r#"agent "b" has no path"#,
        r#"agent "a" ends at "2", not at its goal "1""#,
    ];
    assert_eq!(faults(&(problem, plan)), expected);
}

#[test]
fn stops_are_called_at_in_order_and_share_no_step() {
    let calls = |stops: &[(u32, u32)]| {
        let mut case = case(&[&[0, 1, 1, 2]]);
        case.0.agents[AgentId(0)].stops =
            stops.iter().map(|&(at, dwell)| Stop::new(VertexId(at), Step(dwell))).collect();
        faults(&case)
    };
    assert_eq!(calls(&[(0, 0), (1, 0), (1, 0), (2, 0)]), [""; 0]);
    assert_eq!(calls(&[(1, 1), (1, 0)]), [r#"agent "a" misses its stops[1]: it is not at "1""#]);
    assert_eq!(calls(&[(1, 2)]), [r#"agent "a" misses its stops[0]: it is not at "1" for 3 steps in a row"#]);
}

#[test]
fn closures_bar_a_visit_a_move_and_parking() {
    let closed = |vertex, toward: Option<u32>, [first, last]: [u32; 2]| {
        let mut case = case(&[&[0, 1, 2]]);
        case.0.closures = vec![Closure {
            vertex: VertexId(vertex),
            toward: toward.map(VertexId),
            first: Step(first),
            last: Step(last),
        }];
        faults(&case)
    };
    assert_eq!(
        [closed(1, None, [2, 9]), closed(1, Some(0), [0, 9]), closed(1, Some(2), [0, 1])].concat(),
        [""; 0]
    );
    assert_eq!(closed(1, None, [1, 1]), [r#"agent "a" is at "1" at step 1, when it is closed"#]);
    assert_eq!(
        closed(1, Some(2), [2, 2]),
        [r#"agent "a" moves from "1" to "2" at step 2, when that is closed"#]
    );
    assert_eq!(closed(2, None, [7, 7]), [r#"agent "a" stays at "2", which closes at step 7"#]);
}

#[test]
fn committed_moves_bind_and_a_fixed_agent_makes_no_more() {
    let mut case = case(&[&[0, 1, 2], &[3]]);
    case.0.agents[AgentId(0)] =
        Agent { committed: vec![VertexId(0)], fixed: true, ..case.0.agents[AgentId(0)].clone() };
    let expected = [
        r#"agent "a" is not at "0" at step 1, as it is committed to be"#,
        r#"agent "a" is fixed, but its path goes on to step 2"#,
    ];
    assert_eq!(faults(&case), expected);
}

#[test]
fn a_ring_is_named_whole() {
    let mut ring = case(&[&[0, 1], &[1, 2], &[2, 3], &[3, 0]]);
    let mut train = case(&[&[0, 1], &[1, 2], &[2, 3]]);
    (ring.0.rules.forbid_rings, train.0.rules.forbid_rings) = (true, true);
    assert_eq!(faults(&ring), [r#"agents "a", "b", "c" and "d" rotate in a ring at step 1"#]);
    assert_eq!(faults(&train), [""; 0]);
}

/// Paths on an open grid, whose cell `(x, y)` is vertex `8 y + x`.
fn on_grid(paths: &[&[u32]], body: Body, restrictions: Restrictions) -> (Problem, Plan) {
    let (mut problem, plan) = case(paths);
    problem.map = Arc::new(Map::from_grid(Grid::new(8, 8, |_| true)).with_restrictions(restrictions));
    problem.agents.iter_mut().for_each(|agent| agent.body = body.clone());
    (problem, plan)
}

fn with_rules(rules: &[([u32; 2], MoveRule)]) -> Restrictions {
    let untyped = rules.iter().map(|&(ends, rule)| (ends.map(VertexId), rule)).collect();
    Restrictions { untyped, ..Restrictions::default() }
}

#[test]
fn sweeps_may_touch_but_not_overlap() {
    let passing =
        |radius| on_grid(&[&[0, 1, 2], &[10]], Body { radius, ..Body::default() }, Restrictions::default());
    assert_eq!(faults(&passing(0.5)), [""; 0]);
    let expected = r#"agents "a" and "b" need 1.2 m between their centres, but come within 1 m at step 2"#;
    assert_eq!(faults(&passing(0.6)), [expected]);
    let mut leaving = passing(0.6);
    leaving.0.rules.leave_at_goal = true;
    assert_eq!(faults(&leaving), [""; 0]);
    assert_eq!([1.1, 1.2].map(|radius| commitment_violations(&passing(radius).0).len()), [0, 1]);
}

#[test]
fn a_zone_is_held_on_the_way_out_and_on_its_edges() {
    let zone = Zone { id: "lift".into(), vertices: vec![VertexId(0)], edges: vec![[4, 5].map(VertexId)] };
    let with = |other| {
        let restrictions = Restrictions { zones: vec![zone.clone()], ..Restrictions::default() };
        faults(&on_grid(&[&[0, 1], other], Body::default(), restrictions))
    };
    assert_eq!(with(&[5, 4]), [r#"agents "a" and "b" both hold the zone "lift" at step 1"#]);
    assert_eq!(with(&[5, 5, 4]), [""; 0]);
}

#[test]
fn a_turn_takes_waits_and_goes_the_long_way_round_if_it_must() {
    let corner = |waits: usize, clockwise, counter_clockwise| {
        let rule = MoveRule { rotation_after: Rotation { clockwise, counter_clockwise }, ..MoveRule::FREE };
        let path = [&[0, 1][..], &vec![1; waits], &[9]].concat();
        faults(&on_grid(&[&path], Body { turn_rate: 60.0, ..Body::default() }, with_rules(&[([0, 1], rule)])))
    };
    assert_eq!([corner(1, false, true), corner(4, true, false)].concat(), [""; 0]);
    let expected = [
        r#"agent "a" sets off from (1, 0) at step 5, but cannot turn by 270 degrees in the 3 steps that it has waited"#,
        r#"agent "a" sets off from (1, 0) at step 11, but may not turn by 90 degrees there"#,
    ];
    assert_eq!([corner(3, true, false), corner(9, false, false)].concat(), expected);
}

#[test]
fn no_robot_waits_or_parks_on_a_crossing() {
    let crossing = || Restrictions { no_waiting: [VertexId(1)].into(), ..Restrictions::default() };
    let along = |path| faults(&on_grid(&[path], Body::default(), crossing()));
    assert_eq!(along(&[1, 2, 1, 0]), [""; 0]);
    assert_eq!(along(&[0, 1, 1, 2]), [r#"agent "a" waits at (1, 0) at step 2, where no robot may"#]);
    assert_eq!(along(&[0, 1]), [r#"agent "a" stays at (1, 0), where no robot may wait"#]);
}

#[test]
fn a_load_is_taken_up_late_if_a_lane_needs_that() {
    let empty_only = with_rules(&[([1, 2], MoveRule { loaded: false, ..MoveRule::FREE })]);
    let (mut problem, plan) = on_grid(&[&[0, 1, 2, 3, 4]], Body::default(), empty_only);
    let (id, place) = (AgentId(0), AnyOf::new([1, 3].map(VertexId)).unwrap());
    problem.agents[id].stops = vec![Stop { loaded_after: Some(true), ..Stop::new(place, Step(0)) }];
    assert_eq!(stop_steps(&problem, &problem.agents[id], &plan.paths[id]), [Step(3)]);
    assert_eq!(violations(&problem, &plan), []);

    let given = |steps: &[u32]| {
        let found = violations_with_stops(&problem, &plan, &[steps.iter().copied().map(Step).collect()]);
        String::from_iter(found.into_iter().map(|violation| violation.description))
    };
    let barred = r#"agent "a" moves from (1, 0) to (2, 0) at step 2, which a loaded robot may not"#;
    assert_eq!([given(&[3]), given(&[1]), given(&[])], ["", barred, barred]);
    assert!(
        given(&[2]).contains("misses its stops[0]") && given(&[u32::MAX]).contains("misses its stops[0]")
    );
    assert_eq!(given(&[3, 4]), r#"agent "a" has 2 stop_steps for 1 stops"#);

    problem.agents[id].committed = vec![VertexId(1)];
    assert_eq!(faults(&(problem, plan)), [barred]);
}

#[test]
fn parked_robots_cost_no_time_in_later_steps() {
    let map = Map::from_grid(Grid::new(100, 101, |_| true));
    let at = |x, y| map.grid().unwrap().vertex(Cell { x, y }).unwrap();
    let mut paths = Vec::from_iter((0..10_000).map(|index| vec![at(index % 100, index / 100)]));
    paths.push((0..20_000).map(|step| at(step % 2, 100)).collect());
    let body = Body { radius: 0.5, ..Body::default() };
    let agents = paths.iter().map(|path| Agent { start: path[0], body: body.clone(), ..Agent::default() });
    let mut case = (Problem::new(Arc::new(map), agents.collect()), Plan { paths: paths.into() });
    assert_eq!(faults(&case), [""; 0]);
    case.0.agents.iter_mut().for_each(|agent| agent.body.radius = 1e300);
    assert_eq!(faults(&case).len(), MAX_VIOLATIONS);
}

proptest! {
#[test]
fn the_first_collision_is_the_one_that_comparing_all_pairs_finds(
    paths in prop::collection::vec(prop::collection::vec(0..4_u32, 1..5), 2..4),
    leave_at_goal: bool,
    forbid_following: bool,
) {
    let at = |agent: usize, step: usize| paths[agent].get(step).or(paths[agent].last().filter(|_| !leave_at_goal));
    let meet = |(a, s), (b, t)| at(a, s).is_some() && at(a, s) == at(b, t);
    let collide = |a, b, t: usize| {
        let follows = |a, b| t > 0 && meet((a, t), (b, t - 1));
        meet((a, t), (b, t)) || if forbid_following { follows(a, b) || follows(b, a) } else { follows(a, b) && follows(b, a) }
    };
    let expected = (0..5).find(|&t| (0..paths.len()).any(|a| (0..a).any(|b| collide(a, b, t))));
    let (mut problem, plan) = case(&paths.iter().map(Vec::as_slice).collect::<Vec<_>>());
    problem.rules = Rules { leave_at_goal, forbid_following, ..Rules::default() };
    let first = violations(&problem, &plan).into_iter().find(|violation| violation.agents.len() == 2);
    prop_assert_eq!(first.map(|violation| violation.step.index()), expected);
}
}
