//! Bypass (Boyarski et al., ICAPS 2015): step around a conflict, at no cost, in place of splitting on it.
//!
//! Any other path of an agent's MDD obeys the same constraints and costs the same, so taking one changes no
//! bound. Each bypass leaves fewer conflicts, so they come to an end. Sound on any graph.

use super::board::Board;
use super::draft::Draft;
use super::node::{Clash, Node, Route};
use crate::budget::{Arena, Limit};
use crate::model::AgentId;

/// Gives the agents of `clashes` better paths on the board, where they have them. Each path was the best when
/// it was found, but others have moved since.
pub fn step_aside<'a>(board: &mut Board<'a>, clashes: &[&Clash<'a>], arena: &Arena<'a>) -> Result<(), Limit> {
    for clash in clashes {
        for (side, route) in clash.routes.into_iter().enumerate() {
            let stands = clash.routes.iter().all(|&route| std::ptr::eq(board.route(route.agent()), route));
            if stands
                && !clash.conflicts.iter().any(|candidate| candidate.conflict.is_unavoidable(side, route.mdd))
            {
                arena.poll()?;
                if let Some(better) = board.find_better_route(route, arena) {
                    board.place(better);
                }
            }
        }
    }
    Ok(())
}

/// The parent of `child` with the child's paths, if they cost no more and conflict less.
pub fn adopt<'a>(
    draft: &mut Draft<'a>,
    agents: &[AgentId],
    child: &Node<'a>,
    arena: &Arena<'a>,
) -> Option<&'a Node<'a>> {
    let parent = child.parent;
    if child.cost > parent.cost {
        return None;
    }
    let tally = |(pairs, conflicts), clash: &Clash<'_>| (pairs + 1, conflicts + clash.conflicts.len());
    let (before, after) =
        (parent.clashes.iter().copied().fold((0, 0), tally), child.all_clashes().fold((0, 0), tally));
    if after.0 >= before.0 || after.1 >= before.1 {
        return None;
    }
    draft.begin(parent);
    for route in child.routes {
        draft.change(
            agents,
            arena.keep(Route { path: route.path, ..*parent.route(agents, route.agent()) }),
            arena,
        );
    }
    Some(draft.finish(parent, parent.cost, arena))
}
