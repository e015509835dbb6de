//! Holds the MDDs of live tasks against a search that takes one state at a time.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use bumpalo_herd::Herd;
use fastrand::Rng;

use super::plain::{allows, draw_constraint};
use crate::budget::{Arena, Budget};
use crate::model::{Action, Step, VertexId, actions, last_step};
use crate::search::*;
use crate::testing::{check_seeds, problems};

const HORIZON: Step = Step(250);

/// Where the valid paths of this length can be at each step, if there are any.
fn levels(task: &Task, constraints: &[Constraint<'_>], length: Step) -> Option<Vec<BTreeSet<VertexId>>> {
    type State = (VertexId, Progress);
    let spot = |step, (vertex, progress): State| TimedState { step, vertex, progress };
    let onward = |from: TimedState| {
        let open = task.moves(from).filter(move |&to| allows(constraints, from.vertex, to, from.step + 1));
        open.flat_map(move |to| task.all_next(from, to)).map(|next| (next.vertex, next.progress))
    };
    let TimedState { vertex, progress, .. } = task.start();
    let mut states = vec![HashSet::<State>::from_iter(
        allows(constraints, vertex, vertex, Step(0)).then_some((vertex, progress)),
    )];
    for step in Step(0).through(length).take(length.index()) {
        states.push(states[step.index()].iter().flat_map(|&state| onward(spot(step, state))).collect());
    }
    let stays =
        |at| task.leaves() || length.through(HORIZON + HORIZON).all(|step| allows(constraints, at, at, step));
    states[length.index()].retain(|&state| task.may_end(spot(length, state)) && stays(state.0));
    for step in (0..length.index()).rev() {
        let after = states[step + 1].clone();
        states[step]
            .retain(|&state| onward(spot(Step(step as u32), state)).any(|next| after.contains(&next)));
    }
    (!states[0].is_empty())
        .then(|| states.iter().map(|level| level.iter().map(|state| state.0).collect()).collect())
}

#[test]
fn the_mdd_of_a_live_task_is_the_definitions_and_yields_a_valid_path() {
    check_seeds(400, 0.4, |seed| {
        let (problem, rng) = (problems::any_crowded(seed), &mut Rng::with_seed(seed));
        let tasks = problems::tasks(&problem)?;
        let (agent, task) = tasks.entries().find(|(_, task)| task.plain().is_none() && !task.fixed)?;
        let (budget, memory) = (Budget::default(), Herd::new());
        let mut low =
            LowLevel::new(Arc::new(Store::new(Fleet::new(&problem, &tasks))), Arena::new(&memory, &budget));
        let (mut set, mut constraints, mut path) = (low.unconstrained(agent), Vec::new(), Vec::new());
        for _ in 0..6 {
            let Some(mdd) = low.mdd(set).unwrap() else {
                assert_eq!(levels(task, &constraints, HORIZON).filter(|_| !task.leaves()), None);
                break;
            };
            let found =
                Step(0).through(mdd.length()).map(|step| mdd.level(step).vertices().collect()).collect();
            assert_eq!(Some(found), levels(task, &constraints, mdd.length()), "{constraints:?}");
            let mut shorter = (task.shortest.0.saturating_sub(1)..mdd.length().0).map(Step);
            assert_eq!(shorter.find_map(|length| levels(task, &constraints, length)), None);

            let penalty = |_, to: VertexId, step: Step| u32::from((to.0 * 7 + step.0 * 5).is_multiple_of(3));
            path = RouteFinder::new(2000).find(mdd, &path, penalty).to_vec();
            assert!((task.traits.times_stops || task.is_done_by(&path)) && last_step(&path) == mdd.length());
            assert!(actions(&path).all(|(step, Action { from, to })| allows(&constraints, from, to, step)));

            let drawn = std::iter::repeat_with(|| draw_constraint(rng, &path, mdd));
            let is_of_length =
                |drawn: &_| matches!(drawn, Constraint::MinLength(_) | Constraint::MaxLength(_));
            constraints.extend(drawn.filter(|drawn| !is_of_length(drawn)).take(1));
            set = low.constrain(set, constraints[constraints.len() - 1]);
        }
        Some(())
    });
}
