use proptest::prelude::*;

use super::*;
use crate::model::{Action, GONE, Step, VertexId, position};
use crate::testing::{check_seeds, problems};

#[test]
fn conflict_is_mutual_and_an_actions_rivals_are_exactly_those_that_it_conflicts_with() {
    check_seeds(150, 0.3, |seed| {
        let problem = problems::tiny_with_bodies(seed);
        let (rule, graph) = (ConflictRule::new(&problem), problem.map.graph());
        let from = |from| {
            graph.successors(from).iter().copied().chain([from, GONE]).map(move |to| Action { from, to })
        };
        let actions = Vec::from_iter(problem.map.vertices().flat_map(from));
        for (&own, size) in actions.iter().flat_map(|own| rule.sizes().map(move |size| (own, size))) {
            let (sizes, mut rivals) = ([rule.sizes().last()?, size], Vec::new());
            rule.rivals(own, sizes, |set| rivals.push(set));
            for &other in &actions {
                let conflict = rule.contested([own, other], sizes).is_some();
                assert_eq!(conflict, rule.contested([other, own], [sizes[1], sizes[0]]).is_some());
                assert_eq!(conflict, rivals.iter().any(|set| set.contains(other)), "{own:?} {other:?}");
            }
        }
        (!rule.is_basic()).then_some(())
    });
}

#[test]
fn paths_of_any_bodies_that_conflict_are_not_ruled_out() {
    check_seeds(2000, 0.01, |seed| {
        let (problem, rng) = (problems::tiny_with_bodies(seed), &mut fastrand::Rng::with_seed(seed));
        let (rule, graph) = (ConflictRule::new(&problem), problem.map.graph());
        let paths = [problem.agents.first()?, problem.agents.last()?].map(|agent| {
            let steps = rng.usize(1..6);
            let onward = |&at: &VertexId| rng.choice(graph.successors(at)).copied();
            Vec::from_iter(std::iter::successors(Some(agent.start), onward).take(steps))
        });
        let sizes = [rule.sizes().next()?, rule.sizes().last()?];
        (!rule.is_basic() && !rule.may_conflict(&paths[0], &paths[1])).then_some(())?;
        for step in Step(1).through(Step(6)) {
            let actions = paths
                .each_ref()
                .map(|path| Action { from: position(path, step - 1), to: position(path, step) });
            assert_eq!(rule.contested(actions, sizes), None, "{paths:?}");
        }
        Some(())
    });
}

proptest! {
    #[test]
    fn paths_may_conflict_exactly_if_they_do_in_some_step(
        paths in prop::array::uniform2(prop::collection::vec((0..9_u32).prop_map(VertexId), 1..14))
    ) {
        let at = |step| paths.each_ref().map(|path| Action { from: position(path, step - 1), to: position(path, step) });
        let last = Step(paths[0].len().max(paths[1].len()) as u32 - 1);
        let conflict = Step(1).through(last).any(|step| ConflictRule::BASIC.contested(at(step), [SizeId(0); 2]).is_some());
        prop_assert_eq!(ConflictRule::BASIC.may_conflict(&paths[0], &paths[1]), conflict);
    }
}
