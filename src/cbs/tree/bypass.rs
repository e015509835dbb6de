//! Bypass (Boyarski et al., ICAPS 2015): take another path of the same cost instead of splitting.
//!
//! Any other path of an agent's MDD obeys the same constraints and costs the same, so taking one changes no
//! bound. Each bypass leaves fewer conflicts, so there are finitely many in a row. Sound on any graph.

use super::builder::NodeBuilder;
use super::node::TreeNode;
use super::router::Router;
use crate::budget::{Arena, Limit};
use crate::cbs::conflicts::{PairConflicts, Route};
use crate::model::AgentId;

/// Gives the agents of `pairs` paths that collide less, where they have any. Each path was the best when it
/// was found, but other agents have been routed since.
pub fn improve_root<'a>(
    router: &mut Router<'a>,
    pairs: &[&PairConflicts<'a>],
    arena: &Arena<'a>,
) -> Result<(), Limit> {
    for pair in pairs {
        for (side, route) in pair.routes.into_iter().enumerate() {
            let is_current =
                pair.routes.iter().all(|&route| std::ptr::eq(router.route(route.agent()), route));
            if is_current
                && !pair.conflicts.iter().any(|candidate| candidate.conflict.is_unavoidable(side, route.mdd))
            {
                arena.poll()?;
                if let Some(better) = router.find_better_route(route, arena) {
                    router.place(better);
                }
            }
        }
    }
    Ok(())
}

/// The parent of `child` with the child's paths, if they cost no more and conflict less.
pub fn adopt<'a>(
    builder: &mut NodeBuilder<'a>,
    agents: &[AgentId],
    child: &TreeNode<'a>,
    arena: &Arena<'a>,
) -> Option<&'a TreeNode<'a>> {
    let parent = child.parent;
    if child.cost > parent.cost {
        return None;
    }
    let tally = |(pairs, conflicts), pair: &PairConflicts<'_>| (pairs + 1, conflicts + pair.conflicts.len());
    let (before, after) =
        (parent.pairs.iter().copied().fold((0, 0), tally), child.all_pairs().fold((0, 0), tally));
    if after.0 >= before.0 || after.1 >= before.1 {
        return None;
    }
    builder.begin(parent);
    for route in child.routes {
        let adopted = Route { path: route.path, ..*parent.route(agents, route.agent()) };
        builder.change(agents, arena.keep(adopted), arena);
    }
    Some(builder.finish(parent, parent.cost, arena))
}
