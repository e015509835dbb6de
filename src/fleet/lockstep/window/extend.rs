//! Fills the window's last step with each robot's best move, where that is free or is freed in the same step.
//!
//! It takes one pass and no search, however long a queue is, and it turns any ring of robots that wait for each other.
//! In a large fleet most robots then have no regret, so that the searches go to those that do.

use super::mover::Mover;
use super::plan::Window;
use crate::fleet::lockstep::site::Transition;
use crate::model::{AgentId, IdVec};

/// This is sound only if robots may follow each other. If two want one vertex, the earlier in `order` gets it.
pub fn extend(window: &mut Window, order: &[AgentId]) {
    let last = window.steps;
    let mut wishes: IdVec<AgentId, _> = window.movers.iter().map(|mover| wish(window, mover)).collect();
    let mut queue = Vec::new();
    for &first in order {
        // Each robot of the queue wants the place of the next. The wishes are taken, so no robot is looked at twice.
        let mut ahead = Some(first);
        while let Some((robot, wish)) = ahead.and_then(|robot| Some((robot, wishes[robot].take()?))) {
            queue.push((robot, wish));
            ahead = window.occupancy.at(wish.vertex, last).robot();
        }
        let first_to_go = match ahead.map(|blocker| queue.iter().position(|&(robot, _)| robot == blocker)) {
            None => 0,
            // A ring of one is a turn, and one of two is a swap.
            Some(Some(start)) if queue.len() - start != 2 => start,
            Some(_) => queue.len(),
        };
        let going = &queue[first_to_go..];
        going.iter().for_each(|&(robot, _)| window.mark(robot, false));
        for &(robot, wish) in going {
            window.movers[robot].path[last] = wish.state;
            window.mark(robot, true);
        }
        queue.clear();
    }
}

/// Gives a transition with no regret for the last step, if the robot waits then and has not reached its stop before.
fn wish(window: &Window, mover: &Mover) -> Option<Transition> {
    let (from, guide) = (mover.path[window.steps - 1], &mover.legs.first()?.guide);
    let is_under_way = mover.path.iter().all(|&state| guide.from(state).is_some_and(|cost| cost > 0));
    (is_under_way && mover.path[window.steps] == from && mover.firm() < window.steps).then_some(())?;
    let priced =
        mover.graph.from(from).filter(|(_, to)| mover.graph.may_wait(to.vertex)).filter_map(|(index, to)| {
            let is_move = to.vertex != mover.graph.vertex(from);
            let (regret, _) =
                mover.step(from, mover.progress(), (Some(index), to), is_move, &window.scale)?;
            Some((regret, !is_move, to))
        });
    priced
        .min_by_key(|&(regret, is_turn, _)| (regret, is_turn))
        .filter(|&(regret, ..)| regret == 0)
        .map(|(.., to)| to)
}
