use std::sync::Arc;

use fastrand::Rng;

use super::referee::Referee;
use super::{check_seeds, exhaustive, problems};
use crate::model::{
    Agent, Geometry, Map, MoveRule, Path, Plan, Problem, Restrictions, Rotation, VertexId, violations,
};

type Removal<'r> = &'r dyn Fn(&mut Problem);

/// A walk that the referee mostly allows, with now and then a step that only the graph does.
fn walk(rng: &mut Rng, problem: &Problem, agent: &Agent) -> Path {
    let referee = Referee::new(problem);
    let (mut path, mut state) = (vec![agent.start], referee.start(agent));
    while path.len() < 25 {
        let options = state.map_or(Vec::new(), |state| referee.options(agent, state));
        if options.iter().any(|option| option.has_ended) && rng.u8(..4) > 0 {
            break;
        }
        let here = path[path.len() - 1];
        let Some(&next) = rng.choice(&options).filter(|next| !next.has_ended) else { break };
        let slip = rng.choice(problem.map.graph().successors(here)).copied().filter(|_| rng.bool());
        let to = if rng.u8(..30) == 0 { slip.unwrap_or(here) } else { next.place.unwrap() };
        path.push(to);
        state =
            Some(options.into_iter().rfind(|option| option.place == Some(to) && to != here).unwrap_or(next));
    }
    path
}

#[test]
fn the_checker_and_the_referee_agree_on_random_walks() {
    check_seeds(600, 0.3, |seed| {
        let (mut problem, rng) = (problems::tiny_with_bodies(seed), &mut Rng::with_seed(seed));
        // Goals would fail most walks for one and the same reason.
        problem.agents.iter_mut().filter(|_| rng.bool()).for_each(|agent| agent.goal = None);
        let mut valid = 0;
        for _ in 0..30 {
            let plan =
                Plan { paths: problem.agents.iter().map(|agent| walk(rng, &problem, agent)).collect() };
            let found = violations(&problem, &plan);
            assert_eq!(found.is_empty(), Referee::new(&problem).accepts(&plan), "{found:?} {plan:?}");
            valid += usize::from(found.is_empty());
        }
        (valid > 0 && valid < 30).then_some(())
    });
}

#[test]
fn most_problems_with_bodies_have_a_plan_but_not_all() {
    let solved = (0..200).filter_map(|seed| exhaustive::optimum(&problems::tiny_with_bodies(seed))).count();
    assert!((120..195).contains(&solved), "{solved}");
}

/// The problem on a copy of its map, with changed restrictions, and without floors or bends if so asked.
fn remap(problem: &mut Problem, [floors, bends]: [bool; 2], change: impl Fn(&mut Restrictions)) {
    let (map, old) = (&problem.map, problem.map.restrictions());
    let ids = || (0..map.graph().id_bound() as u32).map(VertexId);
    let edges =
        Vec::from_iter(ids().flat_map(|from| map.graph().successors(from).iter().map(move |&to| (from, to))));
    let floor = |vertex| map.geometry().floor(vertex).filter(|_| floors).map(Arc::from);
    let geometry =
        Geometry::new(ids().map(|vertex| map.position(vertex)).collect(), ids().map(floor).collect());
    let corners = |&(from, to): &_| ([from, to], map.geometry().bends([from, to]).to_vec());
    let geometry = geometry.with_bends(edges.iter().filter(|_| bends).map(corners).collect());
    let mut restrictions = Restrictions {
        zones: old.zones.clone(),
        no_waiting: old.no_waiting.clone(),
        by_type: old.by_type.clone(),
        untyped: old.untyped.clone(),
        ..Restrictions::default()
    };
    change(&mut restrictions);
    let nodes = ids().map(|vertex| crate::model::Node { id: vertex.0.to_string() }).collect();
    problem.map =
        Arc::new(Map::from_roadmap(nodes, &edges).with_geometry(geometry).with_restrictions(restrictions));
}

#[test]
fn each_feature_changes_the_optimum_of_some_problems() {
    let each = |problem: &mut Problem, change: fn(&mut Agent)| problem.agents.iter_mut().for_each(change);
    let site = |problem: &mut Problem, change: fn(&mut Restrictions)| remap(problem, [true; 2], change);
    let lanes = |problem: &mut Problem, change: fn(&mut MoveRule)| {
        remap(problem, [true; 2], |site| {
            site.by_type
                .values_mut()
                .chain([&mut site.untyped])
                .flat_map(|rules| rules.values_mut())
                .for_each(change);
        });
    };
    let removals: [(_, Removal); 18] = [
        ("radii", &|it| each(it, |agent| agent.body.radius = 0.0)),
        ("turn rates", &|it| each(it, |agent| agent.body.turn_rate = 0.0)),
        ("reversing", &|it| each(it, |agent| agent.body.reverses = false)),
        ("headings", &|it| each(it, |agent| agent.heading = None)),
        ("weights", &|it| each(it, |agent| agent.weight = 0)),
        ("loads", &|it| each(it, |agent| agent.stops.iter_mut().for_each(|stop| stop.loaded_after = None))),
        ("any goal", &|it| each(it, |agent| agent.goal = agent.goal.as_ref().map(|goal| goal[0].into()))),
        ("any stop", &|it| {
            each(it, |agent| agent.stops.iter_mut().for_each(|stop| stop.place = stop.place[0].into()))
        }),
        ("closures by type", &|it| it.closures_by_type.clear()),
        ("the problem's zones", &|it| it.zones.clear()),
        ("the site's zones", &|it| site(it, |site| site.zones.clear())),
        ("edges in zones", &|it| site(it, |site| site.zones.iter_mut().for_each(|zone| zone.edges.clear()))),
        ("no waiting", &|it| site(it, |site| site.no_waiting.clear())),
        ("lanes by type", &|it| site(it, |site| site.by_type.clear())),
        ("rotation before", &|it| lanes(it, |rule| rule.rotation_before = Rotation::BOTH)),
        ("rotation after", &|it| lanes(it, |rule| rule.rotation_after = Rotation::BOTH)),
        ("floors", &|it| remap(it, [false, true], |_| {})),
        ("bends", &|it| remap(it, [true, false], |_| {})),
    ];
    let mut missing = Vec::from(removals.map(|(feature, remove)| (feature, remove, 2)));
    for problem in (0..2000).map(problems::tiny_with_bodies) {
        let optimum = exhaustive::optimum(&problem);
        missing.retain_mut(|(_, remove, wanted)| {
            let mut without = problem.clone();
            remove(&mut without);
            *wanted -= u8::from(exhaustive::optimum(&without) != optimum);
            *wanted > 0
        });
        if missing.is_empty() {
            return;
        }
    }
    panic!("these hardly matter: {:?}", Vec::from_iter(missing.iter().map(|(feature, ..)| feature)));
}
