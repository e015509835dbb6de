//! Holds the MDDs of live tasks against a search that takes one state at a time.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use bumpalo_herd::Herd;
use fastrand::Rng;
use proptest::prelude::*;

use crate::budget::{Arena, Budget};
use crate::model::{Cost, Graph, Step, VertexId, path_cost};
use crate::search::tests::{allows, draw_constraint};
use crate::search::*;
use crate::testing::{cases, problems};

const HORIZON: Cost = 250;

/// Where the valid paths of this cost can be at each step, if there are any.
fn levels(
    graph: &Graph,
    task: &Task,
    constraints: &[Constraint<'_>],
    cost: Cost,
) -> Option<Vec<BTreeSet<VertexId>>> {
    type State = (VertexId, Progress);
    let spot = |step, (vertex, progress): State| TimedState { step, vertex, progress };
    let onward = |from: TimedState| {
        let open =
            task.moves(graph, from).filter(move |&to| allows(constraints, from.vertex, to, from.step + 1));
        open.map(move |to| (to, task.next(from, to).progress))
    };
    let TimedState { vertex, progress, .. } = task.start();
    let mut states = vec![HashSet::<State>::from_iter(
        allows(constraints, vertex, vertex, 0).then_some((vertex, progress)),
    )];
    for step in 0..cost {
        states.push(states[step as usize].iter().flat_map(|&state| onward(spot(step, state))).collect());
    }
    let stays = |at| task.leaves() || (cost..2 * HORIZON).all(|step| allows(constraints, at, at, step));
    states[cost as usize].retain(|&state| task.may_end(spot(cost, state)) && stays(state.0));
    for step in (0..cost as usize).rev() {
        let after = states[step + 1].clone();
        states[step].retain(|&state| onward(spot(step as Step, state)).any(|next| after.contains(&next)));
    }
    (!states[0].is_empty())
        .then(|| states.iter().map(|level| level.iter().map(|state| state.0).collect()).collect())
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn the_mdd_of_a_live_task_is_the_definitions_and_yields_a_valid_path(seed: u64) {
        let (problem, rng) = (problems::crowded_or_live(seed), &mut Rng::with_seed(seed));
        let Some(tasks) = problems::tasks(&problem) else { return Ok(()) };
        let Some((agent, task)) = tasks.entries().find(|(_, task)| task.plain().is_none() && !task.fixed) else { return Ok(()) };
        let (graph, budget, memory) = (problem.map.graph(), Budget::default(), Herd::new());
        let mut low = LowLevel::new(Arc::new(Store::new(Fleet::new(&problem, &tasks))), Arena::new(&memory, &budget));
        let (mut set, mut constraints, mut path) = (low.unconstrained(agent), Vec::new(), Vec::new());
        for _ in 0..6 {
            let Some(mdd) = low.mdd(set).unwrap() else {
                prop_assert_eq!(levels(graph, task, &constraints, HORIZON).filter(|_| !task.leaves()), None);
                break;
            };
            let found = (0..=mdd.cost()).map(|step| mdd.level(step).vertices().collect()).collect();
            prop_assert_eq!(Some(found), levels(graph, task, &constraints, mdd.cost()), "{:?}", constraints);
            let cheaper = (task.shortest.saturating_sub(1)..mdd.cost()).find_map(|cost| levels(graph, task, &constraints, cost));
            prop_assert_eq!(cheaper, None);

            let penalty = |_, to: VertexId, step: Step| u32::from((to.0 * 7 + step * 5).is_multiple_of(3));
            path = RouteFinder::default().find(graph, mdd, &path, penalty).to_vec();
            prop_assert!(task.is_done_by(graph, &path) && path_cost(&path) == mdd.cost());
            prop_assert!((1..).zip(path.array_windows()).all(|(step, &[from, to])| allows(&constraints, from, to, step)));

            let drawn = std::iter::repeat_with(|| draw_constraint(rng, &path, mdd));
            constraints.extend(drawn.filter(|drawn| !matches!(drawn, Constraint::MinCost(_) | Constraint::MaxCost(_))).take(1));
            set = low.constrain(set, constraints[constraints.len() - 1]);
        }
    }
}
