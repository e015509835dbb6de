//! How a conflict is split into two children. A side, 0 or 1, is an index into the conflict's agents.

use smallvec::SmallVec;

use super::conflict::{Candidate, Conflict, ConflictKind, Part};
use super::route::Route;
use crate::budget::Arena;
use crate::model::{Action, ActionSet, Resource, Step};
use crate::search::{Constraint, ConstraintSet, Task};

/// A child's new constraint sets, one for each agent that it constrains.
pub type Branch<'a> = &'a [&'a ConstraintSet<'a>];

/// One constraint for each agent of a conflict, which its current path violates.
///
/// Any two paths that obey the node's constraints and violate both of these collide, so no plan is lost.
#[derive(Clone, Copy, Debug)]
pub struct Split<'a> {
    pub candidate: Candidate,
    pub constraints: [Constraint<'a>; 2],
    /// For disjoint splitting: a side, and the negation of its constraint, which the other side's child gets.
    pub opposite: Option<(usize, Constraint<'a>)>,
}

impl<'a> Split<'a> {
    /// Forbids each agent its part in the conflict.
    ///
    /// Overlapping sweeps are split asymmetrically (Li et al., AAAI 2019): one agent loses its part, and the other
    /// loses every action that conflicts with that part.
    pub fn plain(candidate: Candidate, routes: [&Route<'_, '_>; 2], arena: &Arena<'a>) -> Self {
        let Conflict { step, vertices: [a, b], kind, .. } = candidate.conflict;
        let tasks = routes.map(|route| route.mdd.task);
        let constraints = match kind {
            ConflictKind::Vertex => [Constraint::at(a, step); 2],
            ConflictKind::Edge => routes.map(|route| Constraint::moving(route.action(step), step)),
            // Any two visits within these steps are too close.
            ConflictKind::Following(_) => [Constraint::Vertex { vertex: a, first: step - 1, last: step }; 2],
            ConflictKind::Zone(zone, _) => tasks.map(|task| {
                let holders = |ban: Bans<'_>| task.rule.claimants(Resource::Zone(zone), Action::wait(b), [task.traits.size; 2], ban);
                forbid(task, holders, [step; 2], arena)
            }),
            ConflictKind::Sweep(parts) => {
                let side = usize::from(parts[0] == Part::Whole);
                let part = parts[side].of(routes[side].action(step));
                let own = if part.is_wait() { ActionSet::Touching(part.to) } else { ActionSet::Only(part) };
                let mut constraints = [keep_clear_of(part, [tasks[side], tasks[1 - side]], [step; 2], arena); 2];
                constraints[side] = forbid(tasks[side], |ban| ban(own), [step; 2], arena);
                constraints
            }
        };
        Self { candidate, constraints, opposite: None }
    }

    /// The constraint that the child of `side` adds for the agent on side `agent`.
    pub fn constraint(&self, side: usize, agent: usize) -> Option<Constraint<'a>> {
        if side == agent {
            return Some(self.constraints[side]);
        }
        self.opposite.filter(|&(owner, _)| owner == agent).map(|(_, opposite)| opposite)
    }
}

/// Takes the actions to ban.
type Bans<'b> = &'b mut dyn FnMut(ActionSet);

/// Forbids `other` the actions that conflict with one of `actor`'s, at some steps.
pub fn keep_clear_of<'a>(action: Action, [actor, other]: [&Task; 2], steps: [Step; 2], arena: &Arena<'a>) -> Constraint<'a> {
    forbid(other, |ban| actor.rule.rivals(action, [actor.traits.size, other.traits.size], ban), steps, arena)
}

/// The constraint that bans some actions at step `first`, and as many of them as it can on to `last`.
fn forbid<'a>(task: &Task, actions: impl FnOnce(Bans<'_>), [first, last]: [Step; 2], arena: &Arena<'a>) -> Constraint<'a> {
    let mut parts = SmallVec::<[_; 4]>::new();
    let before_last = if last == Step::MAX { last } else { last - 1 };
    actions(&mut |set| match set {
        ActionSet::To(vertex) => parts.push(Constraint::Vertex { vertex, first, last }),
        ActionSet::From(vertex) => parts.push(Constraint::Vertex { vertex, first: first - 1, last: before_last }),
        // It may still be there a step earlier, if it then leaves the map.
        ActionSet::Touching(vertex) if task.may_leave_from(vertex) => {
            parts.push(Constraint::Vertex { vertex, first, last });
            let onward = task.space.map.graph().successors(vertex).iter();
            parts.extend(onward.map(|&to| Constraint::moving(Action { from: vertex, to }, first)));
        }
        ActionSet::Touching(vertex) => parts.push(Constraint::Vertex { vertex, first: first - 1, last }),
        ActionSet::Only(action) => parts.push(Constraint::moving(action, first)),
    });
    if let [only] = parts[..] { only } else { Constraint::All(arena.copy(&parts)) }
}
