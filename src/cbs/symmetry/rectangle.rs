//! Rectangle reasoning: two agents cross an open area in step, and every way across collides somewhere.
//!
//! The barriers come from mutex propagation over the two MDDs (Zhang et al., ICAPS 2020), not from geometry.
//! Take a path that obeys an agent's constraints and is at a vertex of its MDD at a step before the MDD's
//! cost. It could go on from there as a cheapest path (the level before the last leaves out the goal, so
//! that path costs no less either). So it has been inside the MDD all along. Now take a
//! set of vertices from each agent's level at one step, such that no two collision-free paths inside the MDDs
//! lead to one vertex of each set. Then in every plan, one of the agents is outside its set at that step.
//! From the MDD's cost on, "outside" means costing more.
//!
//! Sound on any graph. An agent with stops or with no goal can be at a vertex of its MDD without having been
//! inside it, so all that can be asked of it is to cost more.

use crate::budget::Arena;
use crate::cbs::dependence::JointSearch;
use crate::cbs::node::Route;
use crate::cbs::split::Split;
use crate::cbs::{Candidate, Cardinality, SplitKind};
use crate::model::Step;
use crate::search::{Constraint, Ending, Mdd, VertexSet, Word};

/// For two MDDs all of whose paths have collided by `step`.
pub fn split<'a>(mdds: [&'a Mdd<'a>; 2], step: Step, candidate: Candidate) -> Split<'a> {
    barriers(mdds, mdds.map(|mdd| mdd.level(step)), step, candidate)
}

/// For two routes that could miss each other, but not on any paths much like their present ones.
pub fn partial<'a>(
    joint: &mut JointSearch<'a>,
    routes: [&Route<'a, '_>; 2],
    candidate: Candidate,
    arena: &Arena<'a>,
) -> Option<Split<'a>> {
    let mdds = routes.map(|route| route.mdd);
    if mdds.iter().any(|mdd| mdd.manner.roams) {
        return None;
    }
    let (step, sets) = joint.widest_mutex(mdds, routes.map(|route| route.path), candidate.conflict.step)?;
    Some(barriers(mdds, sets.map(|set| arena.copy(set)), step, candidate))
}

fn barriers<'a>(mdds: [&Mdd<'a>; 2], sets: [&'a [Word]; 2], step: Step, candidate: Candidate) -> Split<'a> {
    let constraints = [0, 1].map(|side| {
        let (cost, manner) = (mdds[side].cost(), mdds[side].manner);
        match !manner.roams && (step < cost || manner.ending == Ending::Leaves) {
            true => Constraint::Vertices { set: sets[side], step },
            false => Constraint::MinCost(cost + 1),
        }
    });
    let cardinality = Cardinality::of([0, 1].map(|side| sets[side].population() == mdds[side].width(step)));
    Split {
        candidate: Candidate { kind: SplitKind::Rectangle, cardinality, ..candidate },
        constraints,
        opposite: None,
    }
}
