//! Rectangle reasoning: two agents cross an open area, and all their cheapest paths collide somewhere in it.
//!
//! The barriers come from mutex propagation over the two MDDs (Zhang et al., ICAPS 2020), not from geometry.
//!
//! 1. Take a path that obeys an agent's constraints and is at a vertex of its MDD at a step before the MDD's
//!    cost. It could go on from there as a cheapest path (the level before the last leaves out the goal, so
//!    that path costs no less either). So it has been inside the MDD all along.
//! 2. Take a set of vertices from each agent's level at one step, such that no two collision-free paths
//!    inside the MDDs lead to one vertex of each set. By 1, in every plan one of the agents is outside its
//!    set at that step. From the MDD's cost on, "outside" means costing more.
//!
//! Sound on any graph. Point 1 fails for an agent with stops, with no single goal, or that takes time to
//! turn, so it is only made to cost more.

use super::joint_mdd::JointMdd;
use super::mutex::MutexSets;
use crate::budget::Arena;
use crate::cbs::conflicts::{Candidate, Cardinality, Route, Split, SplitKind};
use crate::model::Step;
use crate::search::{Constraint, Ending, Mdd, VertexSet, Word};

/// For two MDDs all of whose paths have collided by `step`.
pub fn split<'a>(mdds: [&'a Mdd<'a>; 2], step: Step, candidate: Candidate) -> Split<'a> {
    barriers(mdds, mdds.map(|mdd| mdd.level(step)), step, candidate)
}

/// For two MDDs that have collision-free paths, but none near the current routes.
pub fn partial<'a>(
    joint: &mut JointMdd<'a>,
    mutexes: &mut MutexSets,
    routes: [&Route<'a, '_>; 2],
    candidate: Candidate,
    arena: &Arena<'a>,
) -> Option<Split<'a>> {
    let mdds = routes.map(|route| route.mdd);
    if mdds.iter().any(|mdd| mdd.traits.roams) {
        return None;
    }
    let (step, sets) =
        mutexes.widest(joint, mdds, routes.map(|route| route.path), candidate.conflict.step)?;
    Some(barriers(mdds, sets.map(|set| arena.copy(set)), step, candidate))
}

fn barriers<'a>(mdds: [&Mdd<'a>; 2], sets: [&'a [Word]; 2], step: Step, candidate: Candidate) -> Split<'a> {
    let constraints = [0, 1].map(|side| {
        let (length, traits) = (mdds[side].length(), mdds[side].traits);
        match !traits.roams && (step < length || traits.ending == Ending::Leaves) {
            true => Constraint::Vertices { set: sets[side], step },
            false => Constraint::MinLength(length + 1),
        }
    });
    let cardinality = Cardinality::of([0, 1].map(|side| sets[side].population() == mdds[side].width(step)));
    let candidate = Candidate { kind: SplitKind::Rectangle, cardinality, ..candidate };
    Split { candidate, constraints, opposite: None }
}
